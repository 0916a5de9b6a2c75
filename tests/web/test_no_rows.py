"""A page with no rows is an empty list only if something shows that it is one."""

import pytest

from coi_middleware import ApiError
from coi_middleware.sources.web.replies import ReplyReader, read_page
from tests.web.reading import html_api, listing, page_of, tile

ROWS = f'<div class="grid">{tile(1)}{tile(2)}</div>'
RENAMED = ROWS.replace("product", "card")
SCRIPT = '<script src="/app.js"></script>'


def read(page, *, after_rows, **settings):
    reader = ReplyReader(html_api(**settings))
    if after_rows:
        assert len(reader.read(listing(ROWS)).rows) == 2
    return reader.read(page).rows


@pytest.mark.parametrize("after_rows", [False, True])
@pytest.mark.parametrize(
    "content",
    [
        "<p>No products found.</p>",
        "<p>Found <strong>0</strong> results.</p>",
        "<p>We can't find products matching the selection.</p>",
        "<p>Sorry, no kettles match your filters.</p>",
        "<p>Es wurden keine Produkte gefunden.</p>",
        "<p>Aucun résultat</p>",
        f"<p>No results</p><h2>You may also like</h2>{RENAMED}",
        f"<p>No results</p><h2>You may also like</h2>{ROWS}",
        f'<p>No results</p><section class="recommended">{ROWS}</section>',
    ],
)
def test_a_page_that_says_so_is_empty(content, after_rows):
    assert read(listing(content), after_rows=after_rows) == []


@pytest.mark.parametrize("content", ['<div class="grid"></div>', "<p>Ei tuotteita.</p>"])
def test_the_frame_of_an_earlier_page_is_empty_in_any_language(content):
    assert read(listing(content), after_rows=True) == []
    with pytest.raises(ApiError, match=r"does not say that nothing matches.*set `empty`"):
        read(listing(content), after_rows=False)


def test_a_vacant_list_that_no_script_can_fill_is_empty():
    assert read(page_of('<h1>Shop</h1><ul class="products"></ul>'), after_rows=False) == []
    reader = ReplyReader(html_api())
    assert reader.read(page_of(f"<h1>Shop</h1><section>{tile(1)}</section>")).rows
    assert reader.read(page_of("<h1>Shop</h1><section></section>")).rows == []


@pytest.mark.parametrize("after_rows", [False, True])
@pytest.mark.parametrize(
    ("page", "cause"),
    [
        (listing(RENAMED), r"markup may have changed, since it shows prices such as '\$1.50'"),
        (listing(RENAMED.replace("$", "")), "markup may have changed"),
        (listing('<div class="grid"><a>Kettle</a> <b>9 €</b></div>'), "markup may have changed"),
        (listing(ROWS.replace("data-id", "id").replace("price", "cost")), "no column's path finds a value"),
        (listing("<p>Something went wrong. No results.</p>"), "the page says 'Something went wrong"),
        (listing("<p>We have seen unusual traffic from your network.</p>"), "a captcha or a block"),
        (listing('<form><div class="h-captcha"></div></form>'), "a captcha or a block"),
        (page_of(f"<title>Just a moment...</title>{SCRIPT}"), "a captcha or a block"),
        (page_of("<p>Hetki</p>", headers={"CF-Mitigated": "challenge"}), "a captcha or a block"),
        (listing('<form><input name="user"><input type="PASSWORD"></form>'), "asks for a login"),
        (listing("<p>Your email</p>", url="https://shop.example/sign-in", was_redirected=True), "a login"),
        (page_of(f'<div id="root"></div>{SCRIPT}'), "needs JavaScript.*HAR file"),
        (listing('<div class="grid"></div><p>Loading…</p>'), "needs JavaScript"),
        (page_of("<h1>Oops</h1>"), "markup may have changed"),
        (page_of(""), "an empty body"),
        (page_of('{"items": []}'), "markup may have changed"),
    ],
)
def test_any_other_page_is_an_error_that_names_the_cause(page, cause, after_rows):
    with pytest.raises(ApiError, match=cause):
        read(page, after_rows=after_rows)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<p>0 results</p><div id="app"></div>', "needs JavaScript"),
        ("<p>0 items</p>", "markup may have changed"),
        (f"<p>No results</p>{RENAMED}", "markup may have changed"),
    ],
)
def test_words_alone_are_not_trusted_before_the_paths_have_worked(content, cause):
    with pytest.raises(ApiError, match=cause):
        read(listing(content), after_rows=False)


@pytest.mark.parametrize("empty", [".tyhja", {"pattern": "Ei tuotteita"}])
def test_the_profile_may_say_what_marks_an_empty_page(empty):
    api, notice = html_api(empty=empty), '<p class="tyhja">Ei tuotteita</p>'
    assert read_page(api, listing(notice + ROWS)).rows == []
    assert len(read_page(api, listing(f'<div style="display: none">{notice}</div>{ROWS}')).rows) == 2
    with pytest.raises(ApiError, match="`empty` is not true of it"):
        read_page(api, listing("<p>No products found.</p>"))


def test_a_total_of_zero_says_that_nothing_matches():
    assert read(listing("<b class=n>0 tuotetta</b>"), after_rows=False, total=".n") == []


def test_a_list_whose_heading_stands_among_its_rows_may_be_empty():
    reader = ReplyReader(html_api())
    assert reader.read(page_of(f"<main><h1>57 results</h1>{tile(1)}</main>")).rows
    assert reader.read(page_of("<main><h1>60 results</h1></main>")).rows == []
    with pytest.raises(ApiError, match="markup may have changed"):
        reader.read(page_of("<main><h1>60 results</h1><article></article></main>"))
