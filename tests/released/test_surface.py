"""A program written against a release keeps working: its names, arguments and flags are all still there."""

import inspect
from pathlib import Path

import pytest

from tests.released.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))
POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
VARIADIC = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def parsed(signature):
    return inspect.signature(eval(f"lambda {signature[1:-1]}: None"))


def accepts_the_same_calls(released, today):
    old, new = parsed(released).parameters, parsed(today).parameters
    places = [one.name for one in old.values() if one.kind in POSITIONAL]
    if places != [one.name for one in new.values() if one.kind in POSITIONAL][: len(places)]:
        return False
    for one in old.values():
        if one.kind in VARIADIC:
            kept = one.kind in [other.kind for other in new.values()]
        else:
            kept = one.name in new and one.default in (one.empty, new[one.name].default)
        if not kept:
            return False
    added = [one for one in new.values() if one.name not in old and one.kind not in VARIADIC]
    return all(one.default is not one.empty for one in added)


def is_kept(name, released, today):
    if name not in today:
        return False
    if name.endswith(" requires"):
        return set(today[name].split()) <= set(released.split())
    if released:
        return today[name].startswith("(") and accepts_the_same_calls(released, today[name])
    return True


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_everything_released_is_still_there(release, today):
    lines = [line.partition(": ") for line in release.read_text(encoding="utf-8").splitlines()]
    assert len(lines) > 100
    broken = {name: (was, today.get(name)) for name, _, was in lines if not is_kept(name, was, today)}
    assert broken == {}


@pytest.mark.parametrize(
    ("today", "is_accepted"),
    [
        ("(sql, profile=None, *, seed=0)", True),
        ("(sql='', profile=None, extra=1, *, seed=0, more=None)", True),
        ("(sql, profile=None, seed=0)", True),
        ("(text, profile=None, *, seed=0)", False),
        ("(sql, extra=1, profile=None, *, seed=0)", False),
        ("(sql, *, profile=None, seed=0)", False),
        ("(sql, profile, *, seed=0)", False),
        ("(sql, profile=None, *, seed=1)", False),
        ("(sql, profile=None)", False),
        ("(sql, profile=None, *, seed=0, more)", False),
    ],
)
def test_a_changed_signature_is_judged_by_the_calls_that_it_takes(today, is_accepted):
    assert accepts_the_same_calls("(sql, profile=None, *, seed=0)", today) == is_accepted
