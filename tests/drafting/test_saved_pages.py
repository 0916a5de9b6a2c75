"""The rows and columns that coi init finds in a page."""

import pytest

import coi_middleware as coi
from coi_middleware.sources.web.page import HttpPage
from coi_middleware.sources.web.replies import read_page
from tests.drafting import pages


@pytest.fixture
def drafted(tmp_path):
    def draft(html, encoding="utf-8", **options):
        (tmp_path / "page.html").write_text(html, encoding=encoding)
        return coi.draft_profile(tmp_path / "page.html", **options)

    return draft


def read(draft, html):
    return read_page(
        draft.profile.tables["products"].api, HttpPage("http://shop.example/tvs/", html.encode())
    )


@pytest.mark.parametrize("markup", pages.MARKUPS)
def test_a_draft_from_one_page_reads_another(drafted, markup):
    draft = drafted(pages.framed(markup(pages.goods(12))))
    others = pages.goods(40, seed=1, dearest=3000)[25:]
    reply = read(draft, pages.framed(markup(others)))
    rows = [row for place, row in enumerate(reply.rows) if place not in reply.sponsored]
    key = draft.profile.tables["products"].key
    assert [(str(row[key]).removeprefix("product-"), row["title"], row["price"]) for row in rows] == [
        (str(row["id"]), row["title"], row["price"]) for row in others
    ]


def test_named_values_become_columns(drafted):
    row = pages.goods(12)[0]
    draft = drafted(pages.framed(pages.cards(pages.goods(12))), url="http://shop.example/", max_requests=0)
    assert draft.rows[0] == row | {"shipping": 4.99, "url": f"http://shop.example/p/{row['id']}"}


@pytest.mark.parametrize(
    "said",
    [
        "<h1>Häuser in Berlin: 1 - 12 von 1.502 Ergebnissen</h1>",
        "<p>Page 1 of 126</p><p><strong>1,502</strong> results, showing 1 to 12</p>",
        '<p class="shown">Showing 1–12 of 1502</p>',
        "<h2>Kettles</h2><span>Products (1502)</span><label>Bolt (2000)</label>",
        "<div>Show 24 items per page</div><h1>1 502 annonces</h1>",
    ],
)
def test_the_total_is_found_in_a_sentence(drafted, said):
    html = pages.framed(said + pages.cards(pages.goods(12)))
    assert read(drafted(html), html.replace("502", "377")).total == 1377


@pytest.mark.parametrize(
    "pager",
    [
        '<a href="/tvs/1/">1</a><a rel="next" href="/tvs/2/">2</a>',
        '<ul><li class="pager-next"><a href="/tvs/2/"><i></i></a></li></ul>',
        '<a href="/tvs/9/">»</a><a href="/tvs/2/">›</a>',
        '<a href="/help/">Next day delivery</a><div class="pagination"><a href="/tvs/2/">Next »</a></div>',
        '<a aria-label="Nächste Seite" href="/tvs/2/"></a>',
    ],
)
def test_the_next_link_is_found(drafted, pager):
    html = pages.framed(pages.cards(pages.goods(12)) + pager)
    assert read(drafted(html), html).next == "http://shop.example/tvs/2/"


@pytest.mark.parametrize("names", [["One", "Three", "Five"], ["1", "3", "5"]])
def test_a_rating_may_be_in_a_class(drafted, names):
    html = pages.cards(pages.goods(3))
    for name in names:
        html = html.replace("</h3><span", f'</h3><p class="star-rating {name}"></p><span', 1)
    assert [row["rating"] for row in drafted(html).rows] == [1, 3, 5]


def houses(language):
    tiles = "".join(
        f'<div data-id="{at}"><a href="/h/{at}">House {at}</a><span class="price">{397 + at}.000</span></div>'
        for at in range(9)
    )
    return pages.framed(tiles, language)


def test_a_decimal_mark_that_is_open_is_taken_from_the_language_or_asked_for(drafted):
    assert drafted(houses("de")).rows[0]["price"] == 397_000
    assert drafted(houses(""), decimal=",").rows[0]["price"] == 397_000
    unsure = drafted(houses(""))
    assert "price" not in unsure.rows[0] and "give --decimal" in " ".join(unsure.notes)


def test_a_saved_page_names_its_own_address_and_encoding_and_no_request_is_sent(drafted):
    head = '<link rel="canonical" href="http://127.0.0.1:1/tvs/">'
    html = pages.framed(pages.bare_links(pages.goods(9)), head=head).replace("utf-8", "windows-1252")
    draft = drafted(html, encoding="cp1252")
    assert (draft.profile.tables["products"].api.url, draft.requests) == ("http://127.0.0.1:1/tvs/", 0)
    assert draft.rows[0]["price"] == pages.goods(9)[0]["price"]


@pytest.mark.parametrize(
    ("html", "cause"),
    [
        ('<html><body><div id="root"></div><script src="app.js"></script></body></html>', "needs JavaScript"),
        (
            "<html><title>Are you a robot?</title><body><h1>Please solve the captcha</h1></body></html>",
            "captcha",
        ),
        ('<html><body><h1>Log in</h1><form><input type="password"></form></body></html>', "login"),
        (pages.framed("<h1>About us</h1><p>We sell kettles.</p>"), "no list of rows"),
    ],
)
def test_a_page_with_no_listing_is_an_error_that_names_the_cause(drafted, html, cause):
    with pytest.raises(coi.ApiError, match=cause):
        drafted(html)


@pytest.mark.parametrize(
    "section",
    [
        "<div><h2>Customers also bought</h2>{same}</div>",
        '<div><div class="swiper">{same}</div></div>',
        "<div>{other}</div>",
    ],
)
def test_a_longer_row_of_offers_is_not_the_list(drafted, section):
    offers, rows = pages.goods(40, seed=3)[20:], pages.goods(12)
    section = section.format(same=pages.cards(offers), other=pages.sale_struck_out(offers))
    pager = '<p class="pagination"><a href="?page=2">2</a></p>'
    draft = drafted(pages.framed(f"{section}<div>{pages.cards(rows)}</div>{pager}"))
    assert [row["price"] for row in draft.rows] == [row["price"] for row in rows]


def test_a_total_that_stands_twice_is_not_joined_to_the_numbers_after_it(drafted):
    toolbar = '<p class="amount">Items 1-12 of 36</p> <a>120</a> <a>240</a>'
    draft = drafted(pages.framed(toolbar + pages.cards(pages.goods(12)) + toolbar))
    assert draft.profile.tables["products"].api.total.path == ".amount"
