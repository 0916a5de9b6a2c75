"""From a statement and its parameters to those that the engine runs in their place."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache
from importlib import import_module
from threading import RLock
from typing import Any

from coi_middleware.errors import CoiError, QuotaError, SqlError, is_ctrl_c
from coi_middleware.profile import Profile
from coi_middleware.simulator.engines import ENGINES
from coi_middleware.simulator.inspector import Inspector
from coi_middleware.simulator.order import (
    Order,
    OrderTerm,
    aggregate_spans,
    described_outputs,
    evident_outputs,
)
from coi_middleware.simulator.paging import page_of
from coi_middleware.simulator.ranking import Ranking
from coi_middleware.simulator.relations import relations_of
from coi_middleware.simulator.rules import Rulebook, warn
from coi_middleware.simulator.sqlite_hash import SqliteHash
from coi_middleware.simulator.statement import SelectParts, read_query
from coi_middleware.simulator.tokens import scan, split
from coi_middleware.sql.dialects import Dialect, driver_name
from coi_middleware.sql.parameters import mask
from coi_middleware.sql.parse import Declined

LARGE_TABLE = 20_000
_REMEMBERED_SIZES = 256
_MAY_READ = re.compile(r"\b(FROM|TABLE)\b", re.IGNORECASE)
_WRITES = re.compile(r"\s*(INSERT|UPDATE|DELETE|CREATE|DROP)\b[^;]*;?\s*\Z", re.IGNORECASE)
# A window cannot be ordered by these on every engine, or would draw them twice.
_NEEDS_COLUMN = frozenset({"OVER", "SELECT", "RANDOM", "RAND", "UUID", "GEN_RANDOM_UUID", "NEXTVAL"})


class Responder:
    """The state that a connection shares with its cursors."""

    def __init__(self, profile: Profile, dialect: Dialect) -> None:
        self.dialect = dialect
        self.engine = ENGINES[dialect.name]
        self.queries = 0
        self.sqlite_hash = SqliteHash()
        self.turn: RLock | None = None
        """Held during each call to the driver, where threads must take turns."""
        self._options = profile.source
        self._rulebook = Rulebook(profile)
        self._sizes: dict[str, int] = {}

    def respond(
        self, connection: Any, sql: str, params: Any, percent: bool, execute: Callable[..., Any]
    ) -> bool:
        """Run the source's answer through `execute`, or return False if the statement is not its business."""
        inspector = self._read(connection, sql, params, percent)
        if inspector is None:
            return False
        if self._options.quota is not None and self.queries >= self._options.quota:
            raise _quota_error(driver_name(connection))(
                f"the source's quota of {self._options.quota} queries is spent"
            )
        try:
            execute(*inspector.masked.bind(self._answer(inspector), params))
        except CoiError:
            raise
        except Exception as error:
            if self.sqlite_hash.was_interrupted():
                raise KeyboardInterrupt from None
            if is_interruption(error):
                raise  # Looking for a cause would run the statement again.
            raise self._cause(inspector, error) from None
        self.queries += 1
        return True

    def _read(self, connection: Any, sql: str, params: Any, percent: bool) -> Inspector | None:
        if not _MAY_READ.search(sql) or _WRITES.match(sql):
            return None
        try:
            masked = mask(sql, self.dialect, percent=percent)
            masked.check(params)
        except (Declined, SqlError):
            return None
        statements = [part for part in split(scan(masked.text, self.dialect) or [], ";") if part]
        queries = [read_query(masked.text, part, self.dialect) for part in statements]
        if len(queries) > 1 and any(queries):
            warn("a SELECT that shares its text with other statements is answered honestly")
        if len(queries) != 1 or queries[0] is None:
            return None
        return Inspector(connection, masked, params, queries[0])

    def _answer(self, inspector: Inspector) -> str:
        query, options = inspector.query, self._options
        page = page_of(inspector, options.page_size)
        if "lock" in query.clauses:
            warn("a SELECT that locks rows is cut to a page, and otherwise answered honestly")
        if "lock" in query.clauses or self._is_one_row(query):
            return query.paged(page.sql)
        relations = relations_of(query)
        rules = self._rulebook.rules(inspector, relations, check=not self.engine.speaks_rules)
        ranking = Ranking(inspector, options, [], rules.boost, inspector.row_hash(relations, rules.key), page)
        terms = query.terms
        plain = not (query.compound or query.grouped or query.distinct or query.distinct_on)
        simple = plain and len(relations) == 1 and not options.pinned_slots and "qualify" not in query.clauses
        # An order that is ignored must still be one that the engine accepts.
        if (
            simple
            and not (terms and options.ignores_order)
            and (outputs := evident_outputs(query)) is not None
        ):
            ranking.keys = Order(inspector, outputs, rules).keys(terms)
            aliases = {output.name.upper() for output in outputs if output.aliased and output.name}
            if self._fit_a_window(ranking.keys, aliases):
                if self._is_large(inspector) and (sql := ranking.by_classes()):
                    return sql
                if options.withhold_past is None:
                    return ranking.in_place()
        names = inspector.names(query.paged("LIMIT 0"))
        order = Order(inspector, described_outputs(query, names), rules)
        ranking.keys = order.keys(terms)
        return ranking.in_layers(names, order.keys(query.distinct_on))

    def _is_one_row(self, query: SelectParts) -> bool:
        if query.compound or query.grouped:
            return False
        parts = (query.clauses.get(name, ()) for name in ("select", "order"))
        return "having" in query.clauses or any(aggregate_spans(part, self.dialect.name) for part in parts)

    def _fit_a_window(self, keys: list[OrderTerm], aliases: set[str]) -> bool:
        """Engines differ on a window ordered by a constant, or by a name that is also a select alias."""
        for key in keys:
            words = set(re.findall(r"[^\W\d]\w*", key.expression.upper()))
            if not words or words & _NEEDS_COLUMN or words & aliases:
                return False
        return True

    def _is_large(self, inspector: Inspector) -> bool:
        """Only the choice of plan depends on this, so an old count will do."""
        query = inspector.query
        if not self.engine.ranks_by_classes or query.prefix:
            return False
        if any(token.word in _NEEDS_COLUMN or "SAMPLE" in token.word for token in query.body[1:]):
            return False
        if query.relation not in self._sizes:
            if len(self._sizes) >= _REMEMBERED_SIZES:
                self._sizes.clear()
            self._sizes[query.relation] = inspector.fetch(f"SELECT COUNT(*) FROM {query.relation}")[0][0]
        return self._sizes[query.relation] >= LARGE_TABLE

    def _cause(self, inspector: Inspector, error: Exception) -> Exception:
        """The error in the user's own statement or in a rule, where one of those is to blame."""
        if self.engine.errors_abort:
            return error  # The transaction is aborted, and will answer nothing more.
        try:
            if self.engine.speaks_rules:
                self._rulebook.rules(inspector, relations_of(inspector.query), check=True)
        except CoiError as fault:
            return fault
        except Exception:
            pass
        try:
            with inspector.run(inspector.masked.text):
                inspector.names(inspector.query.paged("LIMIT 0"))  # Leaves no honest rows to fetch.
        except Exception as own:
            return error if "Transaction" in type(own).__name__ else own
        return error


def is_interruption(error: Exception) -> bool:
    """Ctrl-C, or the error that DuckDB raises after `interrupt()`."""
    return is_ctrl_c(error) or type(error).__name__ == "InterruptException"


@cache
def _quota_error(driver: str | None) -> type[QuotaError]:
    """A QuotaError that code written for the driver catches too."""
    if driver is None:
        return QuotaError
    return type(
        "QuotaError",
        (QuotaError, import_module(driver).OperationalError),
        {"__module__": QuotaError.__module__},
    )
