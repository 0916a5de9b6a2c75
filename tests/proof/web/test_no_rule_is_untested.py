"""Takes each rule out of the checker for shops in turn. One of the cases beside this file must then fail."""

import __future__

import ast
import signal
import sys
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from types import CodeType

import pytest

from coi_middleware.proof import web
from tests.proof.mutation import mutants, unconditional, weaker
from tests.proof.web.exempt import EXEMPT

FOLDER = Path(web.__file__).parent
MODULES = sorted(path.stem for path in FOLDER.glob("*.py") if path.stem not in ("__init__", "wording"))
"""The wording decides nothing."""
ENDLESS = 1
"""A case takes some milliseconds of CPU. After so many seconds, a loop has lost its end."""


@pytest.mark.slow
@pytest.mark.parametrize("name", MODULES)
def test_no_rule_can_be_taken_out_unnoticed(name):
    count, unnoticed = 0, set()
    for function, definition in functions_of(name):
        cases = [case for case, called in cases_with_calls() if function.__code__ in called]
        with replaced(function, definition):  # To be replaced is in itself no harm.
            assert not any(map(fails, cases[:2]))
        for change, mutant in mutants(definition, weaker, unconditional):
            count += 1
            with replaced(function, mutant):
                failing = next((case for case in cases if fails(case)), None)
            if failing:  # It is the likeliest to notice the next change too.
                cases.insert(0, cases.pop(cases.index(failing)))
            else:
                unnoticed.add(f"{function.__name__}: {change}")
    print(f"{name}: {count} changes, {len(unnoticed)} unnoticed")
    assert sorted(unnoticed) == sorted(EXEMPT.get(name, ()))


def functions_of(name):
    """Each function and method of a module, with its definition."""
    module = import_module(f"{web.__name__}.{name}")
    for node in ast.parse(Path(module.__file__).read_text()).body:
        owner, members = module, [node]
        if isinstance(node, ast.ClassDef):
            owner, members = getattr(module, node.name), node.body
        for definition in members:
            if isinstance(definition, ast.FunctionDef):
                function = vars(owner)[definition.name]
                for inner in ("fget", "func", "__func__"):  # Of properties and class methods.
                    function = getattr(function, inner, function)
                yield function, definition


@cache
def cases_with_calls():
    """Each case, which must pass, with the code that it runs."""
    found = []
    for path in sorted(Path(__file__).parent.glob("test_*.py")):
        if path.name != Path(__file__).name:
            module = import_module(f"tests.proof.web.{path.stem}")
            found += [
                (case, calls_of(case)) for name, case in vars(module).items() if name.startswith("test_")
            ]
    return found


def calls_of(case):
    case()  # The first run builds the plans, which is slow to trace.
    called, before = set(), sys.gettrace()
    sys.settrace(lambda frame, *_: called.add(frame.f_code))
    try:
        case()
    finally:
        sys.settrace(before)
    return called


@contextmanager
def replaced(function, definition):
    """Changes the function in place, so that every module that has imported it runs the mutant."""
    flags = __future__.annotations.compiler_flag
    module = compile(ast.Module([definition], []), "mutant", "exec", flags)
    real = function.__code__
    function.__code__ = next(one for one in module.co_consts if isinstance(one, CodeType))
    try:
        yield
    finally:
        function.__code__ = real


def fails(case):
    def stop(*_):
        raise TimeoutError

    before = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, ENDLESS)
    try:
        case()
    except Exception:
        return True
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    return False
