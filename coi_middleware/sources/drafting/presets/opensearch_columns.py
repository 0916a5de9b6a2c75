"""A column's filters and sorts, from its field's mapping.

A row shows the value as it was given, but filters compare it as it was indexed. Where the two can differ,
a filter here lets more rows through, and never fewer.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from coi_middleware.sources.drafting.presets.index import DocumentField, is_number, is_numeral
from coi_middleware.sources.web.readers.json_values import joined_path

Clause = dict[str, Any]

_WORDS = {"min": "gte", "max": "lte", "above": "gt", "below": "lt"}
_WHOLE = ("long", "integer", "short", "byte")
_NUMBERS = (*_WHOLE, "double", "float", "scaled_float")
_ISO = "strict_date_optional_time"
# What OpenSearch maps a value to when it is left to choose.
_USUAL: dict[str, dict[str, Any]] = {
    "text": {"type": "text", "fields": {"keyword": {"type": "keyword", "ignore_above": 256}}},
    "boolean": {"type": "boolean"},
    "date": {"type": "date"},
    "timestamp": {"type": "date"},
    "integer": {"type": "long"},
    "float": {"type": "float"},
}


class MappedField:
    def __init__(self, field: DocumentField, mappings: Mapping[str, Any] | None) -> None:
        self._field, self._name = field, field.dotted
        self._mapping: Mapping[str, Any] = _USUAL[field.type]
        self._nested: str | None = None
        if mappings:
            found = [_mapping_of(self._name, index) for index in mappings.values()]
            # Behind an alias, the indexes may disagree. No one filter then suits them all.
            self._mapping, self._nested = found[0] if found.count(found[0]) == len(found) else ({}, None)
        self._kind = self._mapping.get("type")

    def formatted_date(self) -> dict[str, str] | None:
        """The entry of `fields` that has the engine write this date in ISO 8601, if the documents do not."""
        written = self._mapping.get("format")
        if (
            self._kind != "date"
            or self._nested
            or (not written and self._field.type in ("date", "timestamp"))
        ):
            return None
        is_day = re.fullmatch(r"([yuMd\W]|(strict_|basic_)?(date|year_month_day))+", written or "-T")
        return {"field": self._name, "format": "strict_date" if is_day else _ISO}

    def column(self) -> dict[str, Any]:
        column: dict[str, Any] = {"type": self._type(), "path": self._field.path("_source")}
        if self.formatted_date():
            # A null stays one, though the engine may have indexed it as its null_value.
            column["path"] += f" && {joined_path('fields', self._name)}[0]"
        if self._mapping.get("index") is False or "{" in self._name:
            return column
        if self._has_ranges(column["type"]):
            filters = self._ranges(column)
            column |= self._sorts()
        else:
            filters = self._equals(column["type"])
        if filters:
            filters = {key: self._in_its_document(clause) for key, clause in filters.items()}
            filters["missing"] = self._missing()
        return column | {key: {"query": {"bool": {"filter": [clause]}}} for key, clause in filters.items()}

    def _type(self) -> str:
        seen = self._field.type
        if formatted := self.formatted_date():
            return "timestamp" if formatted["format"] == _ISO else "date"
        is_numeric = all(is_number(value) or is_numeral(value) for value in self._field.values)
        if self._kind in _NUMBERS and is_numeric and (seen != "integer" or self._kind not in _WHOLE):
            return "float"
        return seen

    def _has_ranges(self, column_type: str) -> bool:
        if self._kind == "date":
            is_readable = bool(self.formatted_date()) or "format" not in self._mapping
            return is_readable and column_type in ("date", "timestamp")
        return self._kind in _NUMBERS and column_type in ("integer", "float")

    def _ranges(self, column: dict[str, Any]) -> dict[str, Clause]:
        """Where the index is coarser than the rows, an exclusive bound would leave out its neighbours too."""
        is_coarse = column["type"] == "timestamp"  # The index has milliseconds.
        if "scaling_factor" in self._mapping:
            column["step"] = 1 / self._mapping["scaling_factor"]
        elif self._kind in _WHOLE and column["type"] == "float":
            column["step"] = 1  # Any document may have a fraction, which the index cuts off.
        elif self._kind == "float":
            is_coarse = any(float(f"{float(value):.6g}") != float(value) for value in self._field.values)
        keys = ("min", "max") if is_coarse or "step" in column else _WORDS
        settings = {"format": _ISO} if self._kind == "date" else {}
        return {key: {"range": {self._name: {_WORDS[key]: "{}", **settings}}} for key in keys}

    def _sorts(self) -> dict[str, Any]:
        if self._mapping.get("doc_values") is False:
            return {}
        if self._nested:
            nested = {"path": self._nested}
            return {
                way: {"sort": [{self._name: {"order": way, "nested": nested}}]} for way in ("asc", "desc")
            }
        return {way: {"sort": [{self._name: way}]} for way in ("asc", "desc")}

    def _equals(self, column_type: str) -> dict[str, Clause]:
        name, mapping = self._name, self._mapping
        if self._kind == "text":
            keywords = [
                (key, one) for key, one in mapping.get("fields", {}).items() if one.get("type") == "keyword"
            ]
            name, mapping = next(((f"{name}.{key}", one) for key, one in keywords), (name, {}))
        suited = {"keyword": "text", "boolean": "boolean"}
        if suited.get(mapping.get("type", "")) != column_type or mapping.get("index") is False:
            return {}
        term: Clause = {"term": {name: "{}"}}
        if "ignore_above" not in mapping:
            return {"equals": term}
        # A longer text is not indexed, so it is among the rows that seem to have no value.
        too_long: Clause = {"must_not": [_exists(name)]}
        if name != self._name:
            words = {"query": "{}", "operator": "and", "zero_terms_query": "all"}
            too_long["filter"] = [_exists(self._name), {"match": {self._name: words}}]
        return {"equals": _either(term, {"bool": too_long})}

    def _missing(self) -> Clause:
        absent = {"bool": {"must_not": [self._in_its_document(_exists(self._name))]}}
        stand_in = self._mapping.get("null_value")
        if stand_in is None:
            return absent
        return _either(absent, self._in_its_document({"term": {self._name: stand_in}}))

    def _in_its_document(self, clause: Clause) -> Clause:
        """A nested object is indexed as a document of its own, which a plain query does not see."""
        if self._nested:
            return {"nested": {"path": self._nested, "query": clause}}
        return clause


def _exists(name: str) -> Clause:
    return {"exists": {"field": name}}


def _either(*clauses: Clause) -> Clause:
    return {"bool": {"should": list(clauses), "minimum_should_match": 1}}


def _mapping_of(name: str, index: Any) -> tuple[Mapping[str, Any], str | None]:
    """The field's mapping, which is empty if it is not indexed, and the nested object that holds it."""
    mapping = index.get("mappings", {}) if isinstance(index, Mapping) else {}
    steps, nested = name.split("."), None
    for count, step in enumerate(steps, start=1):
        if mapping.get("enabled") is False:
            return {}, None
        mapping = mapping.get("properties", {}).get(step, {})
        if mapping.get("type") == "nested":
            nested = ".".join(steps[:count])
    return mapping, nested
