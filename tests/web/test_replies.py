"""Rows, numbers, totals and links are read from JSON and from headers."""

import json
from decimal import Decimal

import pytest

from coi_middleware import ApiError
from coi_middleware.proof.question.fields import Field
from coi_middleware.sources.web.page import HttpPage
from coi_middleware.sources.web.replies import ReplyReader, read_page
from coi_middleware.values.number_reader import NumberReader, amount_in
from tests.files.forms import READ
from tests.web.reading import URL, api_of, page_of


def read(document, headers=None, **settings):
    return read_page(api_of(**settings), page_of(json.dumps(document), headers=headers or {}))


def prices(*pages, **column):
    """Each page is a list of prices, as JSON writes them."""
    api = api_of({"price": {"type": "decimal"} | column})
    reader, field, found = ReplyReader(api), Field("price", api.columns["price"]), []
    for page in pages:
        items = ", ".join(f'{{"id": 1, "price": {price}}}' for price in page)
        reply = reader.read(page_of(f'{{"items": [{items}]}}'))
        stored = json.loads(json.dumps(reply.rows))
        found += [field.python(field.read(row["price"])) for row in stored]
    return found


@pytest.mark.parametrize(
    ("text", "price"),
    [
        ("$6.65", "6.65"),
        ("1,600.00", "1600"),
        ("397.000 €", "397000"),
        ("397.000 € VB", "397000"),
        ("£1,042.32", "1042.32"),
        ("$1,600", "1600"),
        ("24,50", "24.5"),
        ("0.125", "0.125"),
        ("007", "7"),
        ("1e3", "1000"),
        ("Free", "0"),
        ("n/a", None),
        ("$12,345,678,901,234,567.89", "12345678901234567.89"),
    ],
)
def test_a_written_price_is_read(text, price):
    assert prices([json.dumps(text)]) == [price and Decimal(price)]


def test_prices_are_read_as_those_of_files_are():
    forms = {form: values for form, values in READ.items() if isinstance(values[0], int | float)}
    # A file's columns may also hold lengths of time, and losses in brackets.
    amounts = [form for form in forms if all(map(amount_in, form.split("|"))) and "($" not in form]
    amounts = [form for form in amounts if "min" not in form]
    assert len(amounts) > 60
    for form in amounts:
        assert list(map(float, NumberReader().read(form.split("|")))) == forms[form], form


@pytest.mark.parametrize(
    ("pages", "problem"),
    [
        ([['"1.190"']], r"'1.190' may be a fraction or thousands; .* decimal = \"\.\" or decimal = \",\""),
        ([['"$3.499"']], "may be a fraction or thousands"),
        ([['"1.659 €"'], ['"1.65 €"']], "'1.65 €' does not fit numbers with a decimal comma"),
        ([['"$5.00"'], ['"5,00 €"']], "not in the same currency or unit as"),
        ([['"$5.00"', '"CA$5.00"']], "not in the same currency or unit as"),
        ([['"$5.00/kg"', '"$5.00/lb"']], "not in the same currency or unit as"),
        ([['"$5 - $9"']], "is not one number; narrow the column's `path`, or take the number by a `pattern`"),
        ([['"Call us"']], "list it in the column's `no_value`"),
    ],
)
def test_what_is_uncertain_names_the_key_to_set(pages, problem):
    with pytest.raises(ApiError, match=problem):
        prices(*pages)


def test_the_keys_settle_what_is_uncertain():
    assert prices(['"1.190"'], decimal=",") == [1190]
    assert prices(['"1.190"'], decimal=".") == [Decimal("1.19")]
    assert prices(['"$5 - $9"'], pattern=r"^\S+") == [5]
    assert prices(['"call  us"'], no_value=["Call us"]) == [None]
    assert prices(["1999", '"1999"'], divide_by=100) == [Decimal("19.99")] * 2


def test_a_text_has_the_same_value_on_every_page():
    assert prices(['"1.190"', '"24,50"'], ['"1.190"']) == [1190, Decimal("24.5"), 1190]


def test_an_advertisement_has_no_say_in_how_prices_are_written():
    items = [{"ad": True, "price": "9,99 €"}, {"id": 1, "price": "$1,600.00", "ad": "false"}]
    reply = read({"items": items}, sponsored="ad")
    assert (reply.rows, reply.sponsored) == ([{}, {"id": 1, "price": 1600}], (0,))


def test_a_text_column_keeps_its_text():
    assert prices(['"$6.65"', "1.00000000000000000001"], type="text") == ["$6.65", "1.00000000000000000001"]


def test_a_decimal_keeps_the_digits_that_a_float_would_lose():
    long = ["12345678901234567.01", "12345678901234567.02"]
    assert prices(long) == prices(long, path="min([price])") == list(map(Decimal, long))
    assert prices([f"{19.99:.17g}", f"{19.99:.30g}"]) == [Decimal("19.99")] * 2  # a float, written at length


@pytest.mark.parametrize(
    ("total", "count"),
    [(290, 290), ("290.0", 290), ("1.290 Treffer", 1290), ("About 1,290 hits", 1290), ("1,000+", 1001)],
)
def test_a_total_in_a_sentence(total, count):
    assert read({"items": [], "total": total}, total="total").total == count


def test_a_rounded_total_is_none():
    assert read({"items": [], "total": "10K+ results"}, total="total").total is None


def test_no_content_is_an_empty_list():
    assert read_page(api_of(), page_of("", status=204)).rows == []


def test_a_total_in_a_header():
    headers = {"content-range": "0-24/3573"}
    assert read({"items": []}, headers, total={"header": "Content-Range", "pattern": r"/(\d+)"}).total == 3573
    with pytest.raises(ApiError, match="'0-24/3573', which is not one count; say which"):
        read({"items": []}, headers, total={"header": "Content-Range"})


@pytest.mark.parametrize(
    ("header", "link"),
    [
        ('<?p=2>; rel="next last"', "?p=2"),
        ('<?p=1>; rel=prev, <?p=2>; REL="Next"', "?p=2"),
        ("<?p=2;a=1,2>;rel=next", "?p=2;a=1,2"),
        ('<?p=1>; title="a, <?p=9>; rel=next"; rel=first, <?p=2>; type="a/b"; rel=next', "?p=2"),
        ('<?p=1>; rel="next-archive"', None),
    ],
)
def test_the_link_header(header, link):
    assert read({"items": []}, {"link": header}, next="Link").next == (link and URL + link)


def test_rows_as_arrays_beside_their_names():
    document = {"names": ["price", "id"], "items": [[2.5, 7]]}
    assert read(document, column_names="names").rows == [{"id": 7, "price": 2.5}]
    with pytest.raises(ApiError, match="a row is not an array of the 2 values"):
        read(document | {"items": [[2.5]]}, column_names="names")


def test_a_link_column_is_made_absolute():
    reply = read({"items": [{"url": "/p/1"}]}, columns={"url": {"type": "text", "link": True}})
    assert reply.rows == [{"url": "https://shop.example/p/1"}]


def test_json_that_is_not_unicode_is_decoded_as_it_declares():
    api, text = api_of({"id": {"type": "text"}}), '{"items": [{"id": "é"}]}'
    for written_in in ("latin-1", "utf-8", "utf-8-sig", "utf-16"):
        page = HttpPage(URL, text.encode(written_in), {"Content-Type": "application/json; charset=latin-1"})
        assert read_page(api, page).rows == [{"id": "é"}]


@pytest.mark.parametrize(
    ("flags", "is_partial"),
    [
        ({"_shards": {"total": 3, "successful": 2, "failed": 0}}, True),
        ({"_shards": {"total": 3, "successful": 3}, "timed_out": True}, True),
        ({"_shards": {"total": 3, "successful": 3}, "_clusters": {"skipped": 1}}, True),
        ({"remoteErrors": {"east": {"message": "down"}}}, True),
        ({"_shards": {"total": 3, "successful": 3, "failed": 0}, "timed_out": False}, False),
        ({"_shards": {"total": "3", "successful": 2}, "remoteErrors": {}}, False),
    ],
)
def test_a_shard_that_did_not_answer_makes_a_reply_partial(flags, is_partial):
    assert read({"items": []} | flags).partial is is_partial


def test_graphql_errors_make_a_reply_partial_and_their_rows_are_left_out():
    items = [{"id": 1, "price": 5}, None, {"id": 3, "price": None}]
    errors = [{"message": "no price", "path": ["items", 2, "price"]}]
    reply = read({"data": {"items": items}, "errors": errors}, rows="data.items")
    assert (reply.rows, reply.partial) == (items[:1], True)
    assert not read({"data": {"items": items[:1]}, "errors": []}, rows="data.items").partial


@pytest.mark.parametrize("data", [{}, {"data": None}, {"data": {"items": None}}, {"data": {"items": []}}])
def test_graphql_errors_with_no_rows_give_the_servers_message(data):
    with pytest.raises(ApiError, match="answered with the error 'The index is down'"):
        read(data | {"errors": [{"message": "The index is down"}]}, rows="data.items")
