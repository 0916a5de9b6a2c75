"""An engine's index as a preset sees it: its URL, its other routes, and the fields of some documents."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from coi_middleware.errors import ApiError, ArgumentError
from coi_middleware.profile import as_profile
from coi_middleware.sources.web.client import Client
from coi_middleware.sources.web.readers.json_values import joined_path, parse_json

SAMPLE = 200
"""How many documents the columns and their types are taken from."""
_MOST_COLUMNS = 200
_AMOUNT = re.compile(r"price|cost|rating|score|weight|amount|stars|shipping|fee", re.IGNORECASE)
_NUMBER = re.compile(r"-?\d+(\.\d+)?")


@dataclass
class PresetDraft:
    table: str
    key: str
    api: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    """What the user should know of the draft."""
    page_size: int = 20


class Index:
    def __init__(self, url: str, endpoint: str, headers: Mapping[str, str], document: Any) -> None:
        try:
            parts = urlsplit(url)
        except ValueError:
            raise ArgumentError("that is not a valid URL") from None
        self.url = parts._replace(query="", fragment="").geturl().rstrip("/").removesuffix(endpoint)
        self.query = dict(parse_qsl(parts.query, keep_blank_values=True))
        self.saved_reply, self._headers = document, dict(headers)
        name = self.url.rpartition("/")[2]
        self.table = name if name.isidentifier() else "products"
        self._client: Client | None = None

    def close(self) -> None:
        if self._client:
            self._client.close()

    def sample(self, route: str, parameters: Mapping[str, Any], method: str = "GET") -> Any:
        if self.saved_reply is not None:
            return self.saved_reply
        return self._fetch(route, parameters, method)

    def _fetch(self, route: str, parameters: Mapping[str, Any], method: str = "GET") -> Any:
        entry = {"url": self.url + route, "method": method, "params": parameters, "headers": self._headers}
        columns = {"rows": "@", "columns": {"id": {"type": "text"}}}
        api = as_profile({"tables": {"draft": {"key": "id", "api": entry | columns}}}).tables["draft"].api
        assert api is not None
        self._client = self._client or Client(api)
        return parse_json(self._client.with_api(api).fetch_page())

    def read(self, route: str, parameters: Mapping[str, Any] | None = None) -> Mapping[str, Any] | None:
        """None if the engine refuses, as it does a key that may only search."""
        if self.saved_reply is not None:
            return None
        try:
            found = self._fetch(route, parameters or {})
        except ApiError as error:
            if error.status not in (400, 401, 403, 404, 405):
                raise
            return None
        return found if isinstance(found, Mapping) else None


@dataclass(frozen=True)
class DocumentField:
    name: str
    """The column's name."""
    steps: tuple[str, ...]
    """The keys that lead to it within a document."""
    values: list[Any]
    """Without nulls and empty texts."""

    @property
    def dotted(self) -> str:
        return ".".join(self.steps)

    def path(self, within: str = "") -> str:
        for step in self.steps:
            within = joined_path(within, step)
        return within

    @property
    def type(self) -> str:
        kinds = set(map(type, self.values))
        if kinds == {bool}:
            return "boolean"
        is_amount = bool(_AMOUNT.search(self.name))
        numbers = [value for value in self.values if is_number(value)]
        are_all_numbers = all(is_number(value) or is_numeral(value) for value in self.values)
        if 2 * len(numbers) > len(self.values) or (self.values and are_all_numbers and is_amount):
            # One page of whole prices does not mean that they all are.
            return "integer" if kinds == {int} and not is_amount else "float"
        if self.values and all(map(_is_moment, self.values)):
            return "date" if all(len(value) == 10 for value in self.values) else "timestamp"
        return "text"


def documents_at(reply: Any, *steps: str) -> list[Any]:
    for step in steps:
        reply = reply.get(step) if isinstance(reply, Mapping) else None
    if not isinstance(reply, list) or not all(isinstance(one, Mapping) for one in reply):
        raise ApiError(f"the reply has no list at {'.'.join(steps)}; check the preset, and the index's URL")
    if not reply:
        raise ApiError("the reply has no list of rows; try a search that matches something")
    return reply


def document_fields(documents: list[Any]) -> list[DocumentField]:
    """The fields that hold a single value in every document that has them."""
    values: dict[tuple[str, ...], list[Any]] = {}
    for document in documents:
        for steps, value in _leaves(document):
            values.setdefault(steps, []).extend([] if value is None or value == "" else [value])
    parents = {steps[:length] for steps in values for length in range(1, len(steps))}
    fields: dict[str, DocumentField] = {}
    for steps, found in values.items():
        if steps not in parents and not any(isinstance(value, list) for value in found):
            name = re.sub(r"\W+", "_", "_".join(steps)) or "field"
            while name.casefold() in fields:
                name += "_"
            fields[name.casefold()] = DocumentField(name, steps, found)
    return list(fields.values())[:_MOST_COLUMNS]


def free_name(name: str, columns: Mapping[str, Any]) -> str:
    while name.casefold() in map(str.casefold, columns):
        name += "_"
    return name


def is_number(value: Any) -> bool:
    return not isinstance(value, bool | str | list | Mapping) and value is not None


def is_numeral(value: Any) -> bool:
    return isinstance(value, str) and bool(_NUMBER.fullmatch(value))


def _leaves(value: Any, steps: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(value, Mapping):
        for name, inner in value.items() if len(steps) < 4 else ():
            if name.isprintable():
                yield from _leaves(inner, (*steps, name))
    elif steps:
        yield steps, value


def _is_moment(value: Any) -> bool:
    try:
        datetime.fromisoformat(value)
    except (TypeError, ValueError):
        return False
    return bool(re.match(r"\d{4}-\d\d-\d\d", value))
