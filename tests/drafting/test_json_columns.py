"""The rows, columns and types that coi init finds in JSON."""

import json

import pytest

import coi_middleware as coi


@pytest.fixture
def drafted(tmp_path):
    def draft(reply, **options):
        (tmp_path / "reply.json").write_text(json.dumps(reply))
        return coi.draft_profile(tmp_path / "reply.json", **options)

    return draft


def column(draft, name):
    return [row.get(name) for row in draft.rows]


def rows_with(name, values):
    return [{"id": at, name: value} for at, value in enumerate(values)]


@pytest.mark.parametrize(
    ("name", "written", "read"),
    [
        ("shipping", ["4.99", "29.00", "Free"], [4.99, 29, 0]),
        ("rating", [4.5, "n/a", "3.9"], [4.5, None, 3.9]),
        ("units", ["8", "64", "128"], [8, 64, 128]),
        ("price", ["3,544.00", "12.50"], [3544, 12.5]),
        ("price", ["$6.65", "Call us"], [6.65, None]),
        ("price", ["1.190", "12,50"], [1190, 12.5]),
        ("postcode", ["10115", "9000"], ["10115", "9000"]),
        ("area", ["007", "12"], ["007", "12"]),
    ],
)
def test_numbers_in_text_are_numbers(drafted, name, written, read):
    assert column(drafted(rows_with(name, written)), name) == read


def test_an_open_decimal_mark_is_asked_for(drafted):
    rows = rows_with("price", ["1.190", "890"])
    assert "'1.190' may be a fraction or thousands; give --decimal" in drafted(rows).notes[0]
    assert column(drafted(rows), "price") == [None, None]
    assert column(drafted(rows, decimal=","), "price") == [1190, 890]


@pytest.mark.parametrize(
    "row",
    [
        lambda cents: {"price_cents": cents},
        lambda cents: {"price": {"min": 10.51, "max": 99} if cents == 1051 else {"value": cents / 100}},
        lambda cents: {"prices": {"price": str(cents), "regular_price": "99999", "currency_minor_unit": 2}},
        lambda cents: {
            "attributes": [{"name": "colour", "value": "red"}, {"name": "price", "value": cents / 100}]
        },
        lambda cents: {"variants": [{"price": "999.00"}, {"price": f"{cents / 100}"}]},
        lambda cents: {"list_price": 999, "price": {"currency": "EUR", "amount": cents / 100}},
        lambda cents: {"price": "from the catalogue", "sale_price": [cents / 100]},
    ],
)
def test_the_price_is_found_where_it_is(drafted, row):
    assert column(drafted([{"id": at} | row(1050 + at) for at in range(3)]), "price") == [10.5, 10.51, 10.52]


ROWS = [{"id": at, "name": f"Mug {at}", "price": at + 0.5} for at in range(8)]
FACETS = [{"id": at, "name": f"Brand {at}", "count": 3} for at in range(200)]


@pytest.mark.parametrize(
    "reply",
    [
        {"facets": FACETS, "items": ROWS},
        {"results": [{"hits": ROWS, "nbHits": 8}]},
        {"data": {"products": {"edges": [{"cursor": f"c{one['id']}", "node": one} for one in ROWS]}}},
        {"columns": ["id", "name", "price"], "rows": [list(one.values()) for one in ROWS]},
        {"docs": [{name: [value] for name, value in one.items()} for one in ROWS]},
        [*ROWS[:3], {"sponsored": True, "name": "Loans"}, *ROWS[3:]],
        [ROWS[5] | {"type": "ad"}, *(one | {"type": "item"} for one in ROWS)],
        [one | {"is_ad": flag} for flag, some in ((1, ROWS[5:6]), (0, ROWS)) for one in some],
    ],
)
def test_the_rows_and_the_key_are_found(drafted, reply):
    draft = drafted(reply)
    assert [(row["id"], row["title"], row["price"]) for row in draft.rows] == [
        tuple(one.values()) for one in ROWS
    ]


def test_a_key_may_repeat_or_be_absent_in_an_odd_tile(drafted):
    assert column(drafted([*ROWS, ROWS[2], {"name": "Loans"}]), "id") == [*range(8), 2]


def test_a_key_can_be_named(drafted):
    rows = [{"a": at // 2, "b": at % 2} for at in range(6)]
    with pytest.raises(coi.ApiError, match="name one with --key"):
        drafted(rows)
    draft = drafted(rows, key="join('-', [to_string(a), to_string(b)])")
    assert column(draft, "id")[:3] == ["0-0", "0-1", "1-0"]
    with pytest.raises(coi.ArgumentError, match="neither a column nor a path"):
        drafted(rows, key="c")


def test_what_is_left_out_is_named(drafted):
    draft = drafted([one | {"rating": None, "note": None, "tags": ["a", "b"]} for one in ROWS])
    assert draft.profile.tables["products"].api.columns["rating"].type == "float"
    assert "has a value: note" in draft.notes[0] and "several values: tags" in draft.notes[1]


def test_a_file_in_another_encoding_is_read(command, tmp_path):
    (tmp_path / "reply.json").write_bytes('[{"id": 1, "name": "Café"}]'.encode("cp1252"))
    assert "give its encoding" in command("init", "reply.json").err
    assert "Café" in command("init", "reply.json", "--encoding", "cp1252").err
