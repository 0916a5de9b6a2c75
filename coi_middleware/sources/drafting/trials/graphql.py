"""Making a GraphQL query's arguments into variables, and naming what they can take."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import graphql as gql

from coi_middleware.errors import ApiError, ArgumentError
from coi_middleware.profile.parameters import SLOT, Parameters
from coi_middleware.sources.drafting.inputs.search import without_nulls
from coi_middleware.sources.drafting.spellings import is_word, mentions
from coi_middleware.sources.drafting.trials.hints import Blank, Choice, Hints, is_named, nested
from coi_middleware.sources.drafting.trials.prober import Prober
from coi_middleware.sources.web.readers.json_values import parse_json

_DEEPEST_INPUT = 4
_FIRST_VALUES = {"size": 20, "page": 1, "offset": 0}


def parse_query(query: str) -> gql.DocumentNode:
    try:
        document = gql.parse(query, no_location=True)
    except gql.GraphQLError as error:
        raise ArgumentError(f"the GraphQL query cannot be read: {error.message}") from None
    except RecursionError:
        raise ArgumentError("the GraphQL query is nested too deeply") from None
    operations = [one for one in document.definitions if isinstance(one, gql.OperationDefinitionNode)]
    if [one.operation for one in operations] != [gql.OperationType.QUERY]:
        raise ArgumentError("give one GraphQL query, and no mutation or subscription")
    return document


def required_variables(query: str) -> Parameters:
    """A first value for each variable that must have one, where its type or its name suggests it."""
    values: Parameters = {}
    for one in _operation(parse_query(query)).variable_definitions or ():
        name, kind = one.variable.name.value, gql.print_ast(one.type)
        if one.default_value or not re.fullmatch(r"\w+!", kind):
            continue
        if kind == "Int!":
            values.update((name, first) for word, first in _FIRST_VALUES.items() if is_word(word, name))
        elif kind[:-1] not in gql.specified_scalar_types:
            values[name] = {}
    return values


def _operation(document: gql.DocumentNode) -> gql.OperationDefinitionNode:
    return next(one for one in document.definitions if isinstance(one, gql.OperationDefinitionNode))


def open_arguments(prober: Prober) -> None:
    """Give the field that lists the rows a variable for each argument, and add those to the hints."""
    document, schema = parse_query(prober.api["graphql"]), _schema(prober)
    if schema is None:
        prober.notes.append(
            "the endpoint does not describe itself, so only the query's own variables were tried"
        )
        prober.api["graphql"] = _with_whole_numbers_as_variables(document)
        for definition in _operation(parse_query(prober.api["graphql"])).variable_definitions or ():
            name = definition.variable.name.value
            prober.hints.blanks.append(Blank({name: SLOT}, name))
        return
    opener = _Opener(schema, prober.listing.layout.keys["rows"], _variables(document, prober.params))
    opened = gql.visit(document, gql.TypeInfoVisitor(opener.types, opener))
    types = {name: str(argument.type) for name, argument in opener.arguments.items()}
    prober.api["graphql"] = _declaring(opened, types)
    used = set(re.findall(r"\$(\w+)", prober.api["graphql"]))
    prober.params = {name: value for name, value in (prober.params | opener.values).items() if name in used}
    for name, argument in opener.arguments.items():
        prober.hints.add(_hints((name,), argument.type))
    prober.listing.cents = opener.cents
    prober.revise()
    prober.first = prober.ask({}) or prober.first
    prober.find_total()


def close_arguments(prober: Prober) -> None:
    """Take out again the arguments that nothing sets."""
    used = {name.partition(".")[0] for name in prober.used_names()} | prober.params.keys()
    document = parse_query(prober.api["graphql"])
    used |= {
        one.variable.name.value
        for one in _operation(document).variable_definitions or ()
        if one.default_value
    }

    class Closer(gql.Visitor):
        def enter_argument(self, node: gql.ArgumentNode, *_: Any) -> Any:
            is_unset = isinstance(node.value, gql.VariableNode) and node.value.name.value not in used
            return gql.REMOVE if is_unset else None

    prober.api["graphql"] = _declaring(gql.visit(document, Closer()), {})


def _schema(prober: Prober) -> gql.GraphQLSchema | None:
    with suppress(ApiError, gql.GraphQLError, LookupError, TypeError):
        page = prober.fetch({}, graphql=gql.get_introspection_query(descriptions=False))
        return gql.build_client_schema(parse_json(page, None)["data"], assume_valid=True)
    return None


def _variables(document: gql.DocumentNode, params: Parameters) -> Parameters:
    defined = _operation(document).variable_definitions or ()
    defaults = {
        one.variable.name.value: gql.value_from_ast_untyped(one.default_value)
        for one in defined
        if one.default_value
    }
    return defaults | params


class _Opener(gql.Visitor):
    """Rewrites the innermost field on the way to the rows that takes arguments."""

    def __init__(self, schema: gql.GraphQLSchema, rows: str, variables: Parameters) -> None:
        super().__init__()
        self.types = gql.TypeInfo(schema)
        self.arguments: dict[str, gql.GraphQLArgument] = {}
        self.values: Parameters = {}
        self.cents: set[str] = set()
        self._path, self._variables = re.findall(r"[A-Za-z_]\w*", rows)[1:], variables

    def leave_field(self, node: gql.FieldNode, *_: Any) -> gql.FieldNode | None:
        field, name = self.types.get_field_def(), (node.alias or node.name).value
        if field is None:
            return None
        kind = gql.get_named_type(field.type)
        if gql.is_scalar_type(kind) and is_word("money_type", kind.name):
            self.cents.add(name)
        if self.arguments or name not in self._path or not field.args or node.selection_set is None:
            return None
        for argument in node.arguments or ():
            value = _defined(gql.value_from_ast_untyped(argument.value, self._variables))
            if value is not None:
                self.values[argument.name.value] = without_nulls(value)
        self.arguments = dict(field.args)
        selected = [gql.print_ast(one) for one in node.selection_set.selections]
        totals = [
            one
            for one, inner in getattr(kind, "fields", {}).items()
            if is_word("total", one) and gql.is_scalar_type(gql.get_named_type(inner.type))
        ]
        # A list's total is worth asking for, though the user did not. A row's own count is not one.
        selected += [one for one in totals[:1] if one not in selected and name != self._path[-1]]
        alias = f"{node.alias.value}: " if node.alias else ""
        arguments = ", ".join(f"{one}: ${one}" for one in field.args)
        written = f"{{ {alias}{node.name.value}({arguments}) {{ {' '.join(selected)} }} }}"
        rewritten = _operation(gql.parse(written, no_location=True)).selection_set.selections[0]
        assert isinstance(rewritten, gql.FieldNode)
        return rewritten


def _defined(value: Any) -> Any:
    """A variable that was given no value leaves its field out."""
    if isinstance(value, dict):
        return {name: _defined(inner) for name, inner in value.items()}
    return None if value is gql.Undefined else value


def _declaring(document: gql.DocumentNode, types: dict[str, str]) -> str:
    """The query on one line, with a definition for just the variables that it uses."""
    operation = _operation(document)
    body = gql.print_ast(operation.selection_set)
    fragments = [gql.print_ast(one) for one in document.definitions if one is not operation]
    defined = {one.variable.name.value: gql.print_ast(one) for one in operation.variable_definitions or ()}
    defined |= {name: f"${name}: {kind}" for name, kind in types.items()}
    used = dict.fromkeys(re.findall(r"\$(\w+)", " ".join([body, *fragments])))
    definitions = ", ".join(defined[name] for name in used if name in defined)
    head = f"query {operation.name.value if operation.name else 'Search'}" + f"({definitions})" * bool(
        definitions
    )
    return re.sub(r"\n\s*", " ", " ".join([head, body, *fragments]))


def _with_whole_numbers_as_variables(document: gql.DocumentNode) -> str:
    """Without a schema, `take: 20` still shows both a name and a type."""
    types: dict[str, str] = {}

    class Lifter(gql.Visitor):
        def enter_int_value(self, node: gql.IntValueNode, _: Any, parent: Any, *__: Any) -> Any:
            name = parent.name.value if isinstance(parent, gql.ArgumentNode | gql.ObjectFieldNode) else ""
            if name in types or not any(is_word(kind, name) for kind in ("size", "page", "offset")):
                return None
            types[name] = f"Int = {node.value}"
            return gql.VariableNode(name=gql.NameNode(value=name))

    return _declaring(gql.visit(document, Lifter()), types)


def _hints(steps: tuple[str, ...], kind: Any) -> Hints:
    hints = Hints()
    for path, leaf, in_list in _inputs(steps, kind):
        name = ".".join(path)
        if gql.is_enum_type(leaf):
            values = list(leaf.values) if mentions("sort", name) else []
        elif leaf.name == "Boolean":
            values = [False, True] if is_named("reverse", name) else []
        else:
            values = []
            hints.blanks += [] if in_list else [Blank(nested(path, SLOT), name)]
        hints.choices += [Choice(nested(path, [value] if in_list else value)) for value in values]
    return hints


def _inputs(steps: tuple[str, ...], kind: Any) -> Iterator[tuple[tuple[str, ...], Any, bool]]:
    """Each place that takes one value, with its type and whether it takes a list of them."""
    named, is_list = gql.get_named_type(kind), gql.is_list_type(gql.get_nullable_type(kind))
    if not isinstance(named, gql.GraphQLInputObjectType):
        yield steps, named, is_list
    elif len(steps) < _DEEPEST_INPUT and (not is_list or mentions("sort", steps[-1])):
        # GraphQL takes one object in the place of a list of one.
        for name, field in named.fields.items():
            if not re.fullmatch(r"_?(and|or|not)", name, re.IGNORECASE):
                yield from _inputs((*steps, name), field.type)
