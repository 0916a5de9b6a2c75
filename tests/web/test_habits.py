"""The ways in which a real API's page can look complete and not be."""

import math

import pytest

from tests.web.shop import USUAL, Shop, products, truth

CHEAPEST = "SELECT price FROM products ORDER BY price LIMIT 10"
BEST = "SELECT rating, price FROM products WHERE colour = 'red' ORDER BY rating DESC, price LIMIT 10"
ROWS = products()
DEAREST = sorted(ROWS, key=lambda row: -row["price"])


def dearest_first(row):
    return -row["price"]


def tied(count):
    """So many rows share the lowest price, and their sizes tell them apart."""
    return [
        row | {"price": 1.0, "size": count - number} if number < count else row
        for number, row in enumerate(ROWS)
    ]


@pytest.mark.parametrize("sql", [CHEAPEST, BEST])
def test_pinned_rows_that_ignore_filters_are_dropped(sql):
    Shop(pinned=DEAREST[:3]).certifies(sql)


@pytest.mark.parametrize("sql", [CHEAPEST, BEST])
def test_pinned_rows_that_are_hits_like_any_other_cost_little(sql):
    class Pinning(Shop):
        """The total counts them, and one that passes the filters comes before one that does not."""

        def listed(self, query):
            pins = sorted(ROWS[:2], key=lambda row: not self.passes(row, query))
            return pins + [row for row in super().listed(query) if row not in pins]

    assert Pinning().certifies(sql).queries <= Shop().certifies(sql).queries + 3


def test_pinned_rows_count_toward_a_pages_length():
    # Ten slots are left for matches. Without the pinned rows, every full page would look short.
    Shop(pinned=DEAREST[:10], bias=dearest_first).certifies(CHEAPEST)


def test_rows_that_come_back_when_nothing_matches_are_dropped():
    shop = Shop(fallback=True)
    assert shop.answer("SELECT id FROM products WHERE colour = 'mauve' ORDER BY price LIMIT 5").rows == []
    shop.certifies(BEST)


def test_a_featured_row_on_every_page_is_returned_once():
    shop = Shop(featured=DEAREST[-2:])
    shop.certifies("SELECT price, id FROM products ORDER BY price, id LIMIT 50")


@pytest.mark.parametrize("page_size", [20, 23, 100])
@pytest.mark.parametrize("sizes", [True, False])
def test_featured_rows_do_not_raise_the_length_seen(page_size, sizes):
    # The first page has 23 rows. Later ones have 20, since the featured rows do not match, and are full.
    shop = Shop(featured=DEAREST[30:33], featured_match=True, bias=dearest_first, total=None, sizes=sizes)
    shop.certifies(CHEAPEST, page_size=page_size)


@pytest.mark.parametrize("cap", [6, 12, 19])
def test_a_size_that_is_silently_lowered_proves_nothing(cap):
    Shop(cap=cap, total=None, bias=dearest_first).certifies(CHEAPEST, page_size=20)


@pytest.mark.parametrize("past_depth", ["empty", "error", "clamp"])
@pytest.mark.parametrize("depth", [40, 43])
def test_the_end_of_paging_and_a_total_at_the_cap_prove_nothing(depth, past_depth):
    shop = Shop(offers=USUAL | {"price": (), "rating": (), "size": ()}, depth=depth, total="capped")
    shop.past_depth = past_depth
    answer = shop.answer(CHEAPEST)
    assert answer.rows != shop.truth(CHEAPEST)
    assert not answer.report.exact and "certified" not in answer.report.verdicts


@pytest.mark.parametrize("total", ["low", "capped"])
def test_a_total_that_is_a_lower_bound_proves_nothing(total):
    Shop(total=total, depth=20, bias=dearest_first).certifies(CHEAPEST)


def test_a_row_that_is_counted_and_never_listed_is_taken_to_be_sold_out():
    class SoldOut(Shop):
        def search(self, query):
            reply = super().search(query)
            return reply | {"items": [row for row in reply["items"] if row is not DEAREST[-1]]}

    answer = SoldOut(ROWS).answer(CHEAPEST)
    assert answer.rows == truth(DEAREST[:-1], CHEAPEST) and answer.report.exact
    assert "the shop drops rows from its pages" in answer.report.unusual


def test_a_total_far_above_the_rows_listed_refutes_a_proof():
    class Withholding(Shop):
        def search(self, query):
            reply = super().search(query)
            return reply | {"total": reply["total"] + 100}

    report = Withholding(ROWS[:50]).answer(CHEAPEST, max_queries=40).report
    assert not report.exact and "counts more rows than it lists" in report.reason


def test_a_page_flagged_as_partial_proves_nothing():
    shop = Shop(partial_share=1.0)
    answer = shop.answer(CHEAPEST)
    assert answer.rows != shop.truth(CHEAPEST)
    assert not answer.report.exact and "its reply is incomplete" in answer.report.reason
    assert answer.report.queries < 15


def test_paging_that_repeats_and_drops_tied_rows_proves_nothing():
    offers = USUAL | {"rating": (), "size": (), "colour": ()}
    sql = "SELECT size, id FROM products ORDER BY price, size LIMIT 45"
    Shop(tied(50), offers, bias=None).certifies(sql)
    answer = Shop(tied(50), offers, bias=None, unstable=True).answer(sql)
    assert not answer.report.exact and "paging repeats rows" in answer.report.reason
    assert len(set(answer.rows)) == len(answer.rows) == 45


def test_another_sort_brings_the_row_that_paging_passed_over():
    class Swapping(Shop):
        def listed(self, query):
            rows = super().listed(query)
            if query["page"] == 2 and "sort" not in query:
                rows[19:21] = rows[19:21][::-1]
            return rows

    offers = {"id": (), "price": ("asc", "desc"), "colour": ("equals",)}
    shop = Swapping(ROWS[:150], offers, bias=None)
    shop.certifies("SELECT id FROM products WHERE colour = 'red' ORDER BY id")


def test_a_last_page_that_starts_too_early_is_made_up_by_other_sorts():
    class StartingEarly(Shop):
        """Like Whoosh under Haystack, it cuts the list anew into pages as long as the last."""

        def listed(self, query):
            rows = super().listed(query)
            if query["page"] == 2 and (last := len(rows) - 20) > 0:
                return rows[:20] + rows[20 // last * last :][:last]
            return rows

    shop = StartingEarly(ROWS[:33], {"id": (), "price": ("asc", "desc")}, bias=None)
    shop.certifies("SELECT id FROM products ORDER BY id")


def test_one_repeated_row_spoils_a_proof_by_paging():
    class Swapping(Shop):
        def listed(self, query):
            rows = super().listed(query)
            if query["page"] == 3 and "price_max" in query:
                rows[39:41] = rows[39:41][::-1]
            return rows

    rows = [row | {"size": 0} if row["id"] == 41 else row for row in tied(50)]
    shop = Swapping(rows, USUAL | {"rating": (), "size": (), "colour": ()}, bias=None)
    report = shop.answer("SELECT size FROM products ORDER BY price, size LIMIT 1").report
    assert not report.exact and "paging repeats rows" in report.reason


@pytest.mark.parametrize("rounding", [round, math.floor, math.ceil])
@pytest.mark.parametrize("order", ["price", "price DESC"])
def test_a_declared_step_makes_up_for_a_coarse_filter(rounding, order):
    shop = Shop(compared={"price": lambda value, bound, _: (rounding(value), bound)})
    sql = f"SELECT price FROM products WHERE price BETWEEN 20.4 AND 250.6 ORDER BY {order} LIMIT 10"
    shop.certifies(sql, columns={"price": {"step": 1}})
    bounds = [query[name] for query in shop.asked for name in ("price_min", "price_max")]
    assert all(bound == int(bound) for bound in bounds)


@pytest.mark.parametrize("rounding", [round, math.floor, math.ceil])
@pytest.mark.parametrize("limit", range(1, 9))
def test_an_undeclared_coarse_filter_gives_no_false_certificate(rounding, limit):
    shop = Shop(compared={"price": lambda value, bound, _: (rounding(value), bound)})
    sql = f"SELECT price FROM products ORDER BY price LIMIT {limit}"
    answer = shop.answer(sql)
    certified = answer.report.verdicts.count("certified")
    assert answer.rows[:certified] == shop.truth(sql)[:certified]


def test_a_proof_has_its_bound_at_a_value_that_a_row_has():
    shop = Shop(bias=None)
    shop.certifies(CHEAPEST)
    assert shop.asked[1]["price_max"] in {row["price"] for row in shop.rows}


def test_an_ignored_parameter_is_named():
    offers = USUAL | {"rating": (), "size": (), "colour": ()}
    report = Shop(offers=offers, ignored=("price_max",)).answer(CHEAPEST).report
    assert not report.exact and "the API ignores the upper bound on price" in report.reason
    assert report.queries <= 30


def test_an_ignored_parameter_is_done_without_where_the_list_can_be_read():
    Shop(depth=1000, ignored=("price_max",)).certifies(CHEAPEST)


def test_an_ignored_bound_of_zero_is_named():
    rows = [row | {"size": max(row["size"] - 48, 0)} for row in ROWS]
    shop = Shop(rows, USUAL | {"price": ("asc",), "rating": ()}, ignores_zero=True)
    shop.bias = lambda row: -row["size"]
    report = shop.answer("SELECT id FROM products ORDER BY size, price LIMIT 5").report
    assert not report.exact and "the API ignores the upper bound of 0 on size" in report.reason
    assert report.queries <= 30


def test_a_bound_in_cents_can_be_scaled():
    shop = Shop(compared={"price": lambda value, bound, _: (round(value * 100), bound)})
    assert not shop.answer(CHEAPEST).report.exact
    shop.asked.clear()
    shop.certifies(CHEAPEST, columns={"price": {"scale": 100}})
    assert {type(query["price_max"]) for query in shop.asked if "price_max" in query} == {int}


def test_a_row_with_a_range_of_prices_is_checked_by_the_price_shown():
    # A row shows its lowest price, and passes `min` if its highest does.
    shop = Shop(compared={"price": lambda value, bound, test: (value + 2 * (test == "min"), bound)})
    shop.certifies("SELECT price FROM products WHERE price >= 100 ORDER BY price LIMIT 10")


@pytest.mark.parametrize("where", ["true", "price <= 8"])
def test_a_sorted_view_that_drops_rows_is_not_trusted(where):
    shop = Shop(bias=None, sort_drops=lambda row: row["id"] == DEAREST[-1]["id"])
    shop.certifies(f"SELECT price FROM products WHERE {where} ORDER BY price LIMIT 3")
    assert any("sort" not in query for query in shop.asked)


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT price, id FROM products ORDER BY price NULLS FIRST, id LIMIT 5",
        "SELECT price FROM products WHERE colour = 'red' ORDER BY price LIMIT 500",
    ],
)
def test_rows_that_lack_the_field_need_a_proof_of_their_own(sql):
    rows, offers = products(nulls=0.02), USUAL | {"rating": (), "size": ()}
    report = Shop(rows, offers).answer(sql).report
    assert not report.exact and "rows with no price cannot be asked for" in report.reason
    Shop(rows, offers | {"price": (*USUAL["price"], "missing")}).certifies(sql)


def test_rows_that_lack_the_field_need_no_proof_where_they_sort_last():
    Shop(products(nulls=0.2)).certifies(CHEAPEST)


def test_a_tie_wider_than_paging_is_split_on_another_column():
    offers = USUAL | {"id": ("min", "max"), "size": ()}
    Shop(tied(150), offers).certifies("SELECT size FROM products ORDER BY price, size LIMIT 10")


def test_a_tie_that_nothing_splits_leaves_a_certified_prefix():
    rows = tied(150) + [ROWS[0] | {"id": 1000 + n, "price": n / 10} for n in range(1, 4)]
    shop = Shop(rows, USUAL | {"rating": (), "size": (), "colour": ()})
    sql = "SELECT price, size FROM products ORDER BY price, size LIMIT 10"
    answer = shop.answer(sql)
    assert answer.report.verdicts == ["certified"] * 3 + ["unknown"] * 7
    assert answer.rows[:3] == shop.truth(sql)[:3]
    assert "more rows tie than the API's filters and paging can tell apart" in answer.report.reason


def test_a_row_that_changes_during_the_search_voids_the_certificate():
    class Changing(Shop):
        def search(self, query):
            self.rows = [row | {"rating": row["rating"] + 1} for row in self.rows]
            return super().search(query)

    report = Changing().answer(CHEAPEST).report
    assert "a row's values changed" in report.reason and "certified" not in report.verdicts


def test_a_source_that_withholds_a_known_row_gets_no_certificate():
    class Withholding(Shop):
        def listed(self, query):
            return [row for row in super().listed(query) if "price_max" not in query or not row["own"]]

    report = Withholding().answer(CHEAPEST).report
    assert not report.exact and "the API withholds rows" in report.reason


def test_a_pinned_row_with_the_finest_value_seen_does_not_stop_a_proof():
    # Every other row that the search meets is rated 5, which shows nothing of how 3.5 is filtered.
    rows = products(3000)
    pinned = next(row for row in rows if row["rating"] == 3.5)
    Shop(rows, pinned=[pinned]).certifies(BEST)
