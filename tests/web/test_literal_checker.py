"""The checker for shops against a slow, literal one that shares no code with it."""

import ast
import os
from collections import Counter
from pathlib import Path

import pytest

from tests.web import literal_checker
from tests.web.tidy_cases import tidy_case, verdict_of

COUNT = 1000 if os.environ.get("COI_LONG") else 400
# The real checker certifies less here than the rules allow, which costs requests and is never wrong.
MORE_CAUTIOUS = {140, 792}
# A page as long as its total, on which a pinned row that fails the filter has taken the place of a match.
PIN_HIDES_A_MATCH = 520


def compare(seeds):
    outcomes = Counter()
    for seed in seeds:
        case = tidy_case(seed)
        answer = case.answer()
        real, (least, most) = verdict_of(answer), case.literal_verdicts()
        assert case.is_true(answer), seed
        assert real <= most, f"seed {seed} is certified with no proof"
        assert least <= real or seed in MORE_CAUTIOUS, f"seed {seed} has a proof and no certificate"
        if least == most:
            outcomes["exact" if real[1] else "in part" if real[0] else "none"] += 1
    return outcomes


def test_the_two_agree():
    outcomes = compare([*range(40), PIN_HIDES_A_MATCH])
    assert outcomes.total() > 30 and outcomes["exact"] > outcomes["none"] > 0


@pytest.mark.slow
def test_the_two_agree_on_many():
    outcomes = compare(range(40, COUNT))
    assert outcomes.total() > 0.8 * (COUNT - 40) and outcomes["in part"] > 0


def test_the_literal_one_imports_only_the_standard_library():
    nodes = list(ast.walk(ast.parse(Path(literal_checker.__file__).read_text())))
    imported = {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    imported |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert imported == {"dataclasses", "itertools", "math", "operator"}
