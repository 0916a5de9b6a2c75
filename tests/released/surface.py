"""The public surface of whichever `coi_middleware` Python finds, one name to a line.

To write down a release, run this file in a checkout of it:

    PYTHONPATH=. python path/to/surface.py > path/to/tests/released/COMMIT.txt

Then delete the lines that only repeat others, and those of helpers that the manual never offered.
"""

import ast
import inspect
import pkgutil
import re
from functools import cache
from importlib import import_module
from pathlib import Path

from typer import Context
from typer.main import get_command

import coi_middleware as coi
from coi_middleware.cli.app import app

ROOT = Path(coi.__file__).parents[1]
PROTOCOLS = {"__enter__", "__aenter__", "__iter__", "__aiter__", "__len__", "__getitem__"}


def surface():
    """Maps each name to its signature, to a flag's other spellings, or to an empty string."""
    found = dict(command_line())
    for name, thing in entry_points():
        found.update(describe(name, thing, parents=()))
    return found


def entry_points():
    for name in coi.__all__:
        yield name, getattr(coi, name)
    if (ROOT / "coi_middleware/django").is_dir():
        django = import_module("coi_middleware.django")
        yield from ((f"django.{name}", getattr(django, name)) for name in django.__all__)
    core = import_module("coi_middleware.core")
    yield from ((f"core.{name}", getattr(core, name)) for name in core.__all__)
    # Of the rest of `core`, what the paper's page names is public.
    listed = set(re.findall(r"\w+", (ROOT / "docs/paper.md").read_text(encoding="utf-8")))
    for entry in pkgutil.iter_modules(core.__path__):
        module = import_module(f"{core.__name__}.{entry.name}")
        for name, thing in vars(module).items():
            if name in listed and getattr(thing, "__module__", None) == module.__name__:
                yield f"core.{entry.name}.{name}", thing


def describe(name, thing, parents):
    """The thing itself, and then what a program reaches through it: `audit().groups`."""
    if not inspect.isclass(thing):
        yield name, signature(thing)
        for result in classes_named(thing.__annotations__.get("return"), thing.__module__, parents):
            yield from members(f"{name}()", result, parents)
        return
    # Programs are handed the other classes, and do not call them.
    is_called = name == "BiasedSource" or name.startswith("core.")
    yield name, signature(thing) if is_called else ""
    if issubclass(thing, Exception):
        yield from ((f"{name} is {base.__name__}", "") for base in thing.__mro__[1:-3])
    yield from members(name, thing, parents)


def members(name, owner, parents):
    parents = (*parents, owner)
    for base in reversed([base for base in owner.__mro__ if base.__module__.startswith("coi_middleware")]):
        for member, value in (assigned(base) | vars(base) | inspect.get_annotations(base)).items():
            if (member.startswith("_") and member not in PROTOCOLS) or member.startswith("model_"):
                continue
            if inspect.isfunction(value):
                yield from describe(f"{name}.{member}", value, parents)
                continue
            yield f"{name}.{member}", ""
            getter = getattr(value, "fget", None) or getattr(value, "func", None)
            annotation = getter.__annotations__.get("return") if getter else value
            for kind in classes_named(annotation, base.__module__, parents):
                yield from members(f"{name}.{member}", kind, parents)


@cache
def assigned(owner):
    """The attributes that an instance gets only as it runs."""
    return dict.fromkeys(re.findall(r"self\.(\w+)(?:: [^=\n]+)? = ", inspect.getsource(owner)))


def classes_named(annotation, module, parents):
    """Our classes in an annotation, less those that have an entry of their own."""
    if not isinstance(annotation, str):
        return []
    classes = [imported(module).get(word) for word in re.findall(r"[A-Z]\w+", annotation)]
    ours = [one for one in classes if inspect.isclass(one) and one.__module__.startswith("coi_middleware")]
    return [one for one in ours if one not in parents and getattr(coi, one.__name__, None) is not one]


@cache
def imported(module_name):
    """A module's names, with those of ours that it imports only for the type checker."""
    module = import_module(module_name)
    names = {}
    for node in ast.walk(ast.parse(inspect.getsource(module))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("coi_middleware"):
            home = import_module(node.module)
            names |= {one.asname or one.name: getattr(home, one.name, None) for one in node.names}
    return names | vars(module)


class Computed:
    def __repr__(self):
        return "..."


def signature(function):
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        default = parameter.default
        if default is not parameter.empty and type(default) not in (type(None), bool, int, float, str, tuple):
            default = Computed()
        if parameter.name != "self":
            parameters.append(parameter.replace(annotation=parameter.empty, default=default))
    return str(inspect.Signature(parameters))


def command_line():
    root = get_command(app)
    commands = {"coi": root} | {f"coi {name}": command for name, command in root.commands.items()}
    for name, command in commands.items():
        yield name, ""
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        yield from ((f"{name} argument {place}", "") for place in range(1, len(arguments) + 1))
        for option in (one for one in command.params if one not in arguments):
            takes = "" if option.is_flag else " VALUE"
            yield from ((f"{name} {flag}{takes}", "") for flag in option.opts + option.secondary_opts)
            usage = option.get_help_record(Context(command)) or [""]
            if choices := re.search(r"[<\[]([\w-]+(\|[\w-]+)+)", usage[0]):
                yield from ((f"{name} {option.opts[0]} {one}", "") for one in choices[1].split("|"))
        required = sorted(one.opts[0] for one in command.params if one.required and one not in arguments)
        yield f"{name} requires", " ".join(required)


if __name__ == "__main__":
    for name, detail in sorted(surface().items()):
        print(f"{name}: {detail}".removesuffix(": "))
