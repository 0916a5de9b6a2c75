"""One run of `learn`: find the columns and the groups, probe them, and sum up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from coi_middleware.errors import ArgumentError
from coi_middleware.learning.columns import QUERIES_A_COLUMN, ColumnSearch
from coi_middleware.learning.compare import Comparer
from coi_middleware.learning.conclude import conclude, rules_from, why_no_rules
from coi_middleware.learning.counts import from_catalog, from_pages
from coi_middleware.learning.groups import MOST_GROUPS, GroupColumn, Groups, axis_for, is_finite, is_number
from coi_middleware.learning.prober import BiasProber, BudgetSpent, Progress, SourceFailed, named
from coi_middleware.learning.probes import BiasEvidence
from coi_middleware.learning.result import Learned
from coi_middleware.learning.search import BoostSearch
from coi_middleware.learning.steps import QUERIES_A_BAND, cut_at_steps
from coi_middleware.profile import Profile, ProfileLike, Table, as_profile
from coi_middleware.rewriting.catalog.store import Catalog, open_catalog
from coi_middleware.sql.dialects import dialect_of

QUERIES_A_GROUP = 10
_EMPTY = "The source returned no rows."


def learn(
    source: Any,
    profile: ProfileLike = None,
    *,
    table: str | None = None,
    by: str | list[str] | tuple[str, ...] | None = None,
    bands: int | Sequence[float] | None = None,
    budget: int | None = None,
    precision: float = 0.01,
    confidence: float = 0.95,
    dialect: str | None = None,
    progress: Progress | None = None,
) -> Learned:
    """Bound the boost that `source`, a PEP 249 connection, gives each group of a table's rows.

    `by` is the column or columns that make the groups; without it they are searched for. `bands` splits a
    number into so many equally full bands, or at the given edges. Probing stops when every interval is
    narrower than `precision`, or after `budget` queries: by default ten a group. `confidence` applies where
    the catalog is a sample. `progress` is called with the queries sent and the budget.

    Ctrl-C, or an error of the source's after its first answer, ends the run and is reported in the result.
    """
    known = as_profile(profile).model_copy(deep=True)
    columns = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
    _check_arguments(known, columns, bands, budget, precision, confidence)
    if table is None and len(known.tables) != 1:
        raise ArgumentError("name the table to probe, since the profile does not have exactly one")
    table = table or next(iter(known.tables))
    schema, _, name = table.rpartition(".")
    entry = known.table(name, schema) or known.tables.setdefault(table, Table())
    prober = BiasProber(source, table, dialect_of(source, dialect), known.source, progress)
    run = _Run(prober, known, entry, open_catalog(table, entry), budget)
    try:
        run.probe(columns, bands, precision, confidence)
    except BudgetSpent:
        if run.search is None or not run.search.measured:
            limit = "profile's quota" if prober.queries == known.source.quota else "budget"
            run.notes.append(f"The {limit} of {prober.queries} queries ran out before the search ended.")
    except KeyboardInterrupt:
        return replace(run.result(confidence), interrupted=True)
    except SourceFailed as failure:
        error = failure.__cause__ or failure
        if not prober.queries:
            raise error from None
        return replace(run.result(confidence), interrupted=True, error=error)
    return run.result(confidence)


def _check_arguments(
    profile: Profile, by: list[str], bands: Any, budget: int | None, precision: float, confidence: float
) -> None:
    if profile.source.ignores_order:
        raise ArgumentError("the profile says that the source ignores ORDER BY, so no probe can measure it")
    if not all(isinstance(name, str) for name in by):
        raise ArgumentError(f"expected the names of columns to group by, not {by!r}")
    if budget is not None and (not isinstance(budget, int) or budget < 1):
        raise ArgumentError(f"the budget is a number of queries, at least 1, not {budget!r}")
    for name, value in (("precision", precision), ("confidence", confidence)):
        if not is_number(value) or not 0 < value < 1:
            raise ArgumentError(f"{name} lies between 0 and 1, not at {value!r}")
    if bands is None:
        return
    if len(by) != 1:
        raise ArgumentError("bands need exactly one column to group by")
    finite = isinstance(bands, Sequence) and all(map(is_finite, bands))
    count = bands if isinstance(bands, int) else len(bands) + 1 if finite else 0
    if not 2 <= count < MOST_GROUPS:
        raise ArgumentError(
            f"expected 2 to {MOST_GROUPS - 1} bands, or the numbers between them; not {bands!r}"
        )


@dataclass
class _Run:
    """Holds what is known so far, so that a run can end at any moment."""

    prober: BiasProber
    profile: Profile
    entry: Table
    catalog: Catalog | None
    budget: int | None
    columns: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unequal: bool | None = None
    """What the search for columns saw."""
    search: BoostSearch | None = None

    def probe(
        self, by: list[str], bands: int | Sequence[float] | None, precision: float, confidence: float
    ) -> None:
        prober, entry = self.prober, self.entry
        self._allow(1)
        prober.greet()
        shifted = {named(shift.column, prober.columns) or "" for shift in entry.shift}
        self.columns = list(dict.fromkeys(map(prober.column, by))) or self._find_columns(shifted)
        if barred := shifted.intersection(self.columns):
            raise ArgumentError(
                f"the profile says that the source shifts {min(barred)}, so it cannot group rows"
            )
        if not self.columns:
            return
        if not by and self.catalog and not all(named(name, self.catalog.columns) for name in self.columns):
            self.notes.append(
                f"The catalog was not used, since it does not hold {' and '.join(self.columns)}."
            )
            self.catalog = None
        spent = 0 if by else prober.queries
        collation = entry.collation or prober.dialect.default_collation
        most = MOST_GROUPS if len(self.columns) == 1 else 8
        groups = Groups([axis_for(name, bands, self.catalog, collation, most) for name in self.columns])
        rows = self.catalog if self.catalog and not self.catalog.declared else None
        if rows and bands is None and len(groups.axes) == 1 and groups.axes[0].edges:
            groups.axes = [self._cut_at_steps(groups.axes[0], rows, shifted)]
            spent = prober.queries
        if rows:
            groups.read(rows)
        self._allow(prober.queries + 2 * MOST_GROUPS)
        groups.discover(prober)
        if not groups.keys:
            self.notes.append(_EMPTY)
            return
        self._allow(max(spent + QUERIES_A_GROUP * len(groups.keys), prober.queries))
        counts = (
            from_catalog(rows, groups, prober, shifted, confidence)
            if rows
            else from_pages(groups, prober, shifted)
        )
        evidence = BiasEvidence(prober, groups, counts)
        if rows and rows.exact and groups.listed_all and groups.seen:
            news = groups.label(groups.keys.index(next(iter(groups.seen))))
            evidence.conflict(f"the source has rows of {news}, and the catalog has none")
        self.search = BoostSearch(evidence, precision)
        self.search.run()

    def _allow(self, queries: int) -> None:
        allowed = self.budget or queries
        self.prober.budget = min(allowed, self.profile.source.quota or allowed)

    def _comparer(self, shifted: set[str]) -> Comparer:
        columns = [name for name in self.prober.columns if name not in shifted]
        return Comparer(self.prober, columns, named(self.entry.key or "", columns))

    def _cut_at_steps(self, axis: GroupColumn, catalog: Catalog, shifted: set[str]) -> GroupColumn:
        """Half of what is left of a stated budget is kept for measuring."""
        prober = self.prober
        self._allow(prober.queries + QUERIES_A_BAND * (len(axis.edges or ()) + 1))
        if self.budget or self.profile.source.quota:
            prober.budget = (prober.queries + prober.budget) // 2
        return cut_at_steps(axis, self._comparer(shifted), catalog)

    def _find_columns(self, shifted: set[str]) -> list[str]:
        prober = self.prober
        self._allow(prober.queries + QUERIES_A_COLUMN * (len(prober.columns) + 1))
        comparer = self._comparer(shifted)
        search = ColumnSearch(comparer)
        if not (page := prober.best(comparer.columns, None)):
            self.notes.append(_EMPTY)
            return []
        try:
            search.run(page)
        finally:
            self.unequal = comparer.unequal or None
        if not comparer.unequal and not prober.hides_rows:
            self.unequal = False
        elif not search.found:
            self.notes.append("No column was found that explains the source's order: name one to test it.")
        return search.found

    def result(self, confidence: float) -> Learned:
        if self.prober.leaks and not self.profile.source.leaky_filters:
            self.notes.append("The source lists rows that fail WHERE. The learned profile says so.")
            self.profile.source.trust_filters = False  # It does nothing, but a profile may not say both.
            self.profile.source.leaky_filters = True
        found = Learned(self.profile, tuple(self.columns), biased=self.unequal, queries=self.prober.queries)
        if self.search:
            found = conclude(found, self.search, confidence)
        rules = rules_from(self.search.evidence) if self.search else []
        if rules or found.biased is False:
            self.entry.bias = rules
        else:
            has_counts = self.catalog is not None and not self.catalog.declared
            found = replace(found, why_no_rules=why_no_rules(found, has_counts))
        return replace(found, notes=(*self.notes, *found.notes))
