"""The checker for databases against a literal one, as it is and with each of its rules taken out."""

import ast
import os
import sys
from collections import Counter
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

import pytest

from coi_middleware.proof.check import check
from tests.proof import test_database_pages as by_hand
from tests.proof.database_cases import agrees, evidence_of, random_case
from tests.proof.literal_database import literal_check
from tests.proof.mutation import mutants, off_by_one, weaker

PACKAGE = "coi_middleware.proof.database"
CLASSES = {"span": ["Among", "Span"], "pool": ["Pool"]}
"""Their instances are in the evidence, or in other tests, so their methods are changed in place."""
RULES = ["blocks", "closed_ranges", "own_answer", "verdicts", "conclude"]
"""In the order of their imports."""

SHORTCUTS = {
    "if any((region.select([row]) for region in self.open)) -> False",
    "off by one in most - least >= TOO_WIDE",
    "if conclusion is None -> True",
    "if len(complete) == len(closed.proofs) -> False",
    "if not listed -> False",
    "if not self.proofs -> False",
    "if own.length != len(answer) -> False",
    "if page.ignored_range or page.boosts -> True",
    "without own.rows is best",
    "if not self.tests -> False",
    # The pool's ways of not reading a long first page.
    "if in_order and (not self.rows) -> False",
    "if self._adopted and self._were_adopted(rows) -> False",
    "if any((row.detail is not None for row in rows)) -> True",
    "without self._adopted",
    "off by one in Counter((row.identity for row in rows)) <= known",
    "off by one in len(alike) > len(copies.by_detail.get(detail, ()))",
}
"""Changes that cost time and alter no claim."""


def test_it_agrees_with_the_literal_checker():
    kinds = Counter()
    for seed in range(30_000 if os.environ.get("COI_LONG") else 1000):
        case = random_case(seed)
        exact, _, _, basis, _ = expected = literal_check(case)
        assert agrees(check(evidence_of(case)), case, expected), (seed, case)
        kinds[exact, basis] += 1
    assert len(kinds) == 5 and min(kinds.values()) > 2


@cache
def tree_of(name):
    return ast.parse(Path(import_module(f"{PACKAGE}.{name}").__file__).read_text())


def checker_with(name, tree, patch):
    if name in CLASSES:
        real, changed = import_module(f"{PACKAGE}.{name}"), {"__name__": f"{PACKAGE}.{name}"}
        exec(compile(tree, name, "exec"), changed)
        for kind in CLASSES[name]:
            for method, function in vars(changed[kind]).items():
                if not method.startswith("__"):
                    patch.setattr(getattr(real, kind), method, function)
        return checker_with("conclude", tree_of("conclude"), patch)
    for one in RULES[RULES.index(name) :]:
        module = ModuleType(f"{PACKAGE}.{one}")
        patch.setitem(sys.modules, module.__name__, module)
        exec(compile(tree if one == name else tree_of(one), one, "exec"), vars(module))
    return module.check_database


@cache
def corpus():
    cases = [*(case for case, _ in by_hand.CASES.values()), *map(random_case, range(3000))]
    return [(evidence_of(case), case, literal_check(case)) for case in cases]


def passes(checker):
    try:
        by_hand.test_what_is_left_of_a_span_is_listed_once_and_in_no_empty_piece()
        by_hand.test_equal_rows_count_as_often_as_they_surely_exist()
        by_hand.test_a_range_is_closed_once_every_value_of_a_column_is()
        assert all(agrees(checker(evidence), case, expected) for evidence, case, expected in corpus())
    except (AssertionError, AttributeError, LookupError, NameError, TypeError, ValueError):
        return False
    return True


@pytest.mark.slow
@pytest.mark.parametrize("name", [*CLASSES, *RULES])
def test_no_rule_can_be_taken_out_unnoticed(name, monkeypatch):
    for one in [*CLASSES, *RULES]:
        tree_of(one)
    assert passes(checker_with(name, tree_of(name), monkeypatch))
    changes = [
        (change, tree)
        for change, tree in mutants(tree_of(name), weaker, off_by_one)
        if change not in SHORTCUTS
    ]
    unnoticed = [change for change, tree in changes if passes(checker_with(name, tree, monkeypatch))]
    print(f"{name}: {len(changes)} changes")
    assert changes and not unnoticed, "\n".join(unnoticed)
