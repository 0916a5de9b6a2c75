"""A report, printed."""

from coi_middleware import Report


def printed(**fields):
    return str(Report(True, "", ["one", "two"], True, 30, ["certified"] * 3, **fields))


def test_what_is_unusual_ends_the_line():
    line = "exact: 3 of 3 rows certified by complete pages (2 queries, 30 rows fetched)"
    assert printed(basis="complete pages") == line
    assert printed(basis="complete pages", unusual=["2 ads", "a block"]) == f"{line}; 2 ads; a block"


def test_a_condition_comes_first():
    assert printed(basis="bounded bias", condition="the bias is weak").startswith(
        "exact if the bias is weak: 3 of 3 rows"
    )
