"""The statements that rank rows by `Φ − b·z`, the source's best response under quadratic utility.

Each sort term of our own states its direction, since DuckDB's default can be set to descending.
"""

from __future__ import annotations

from dataclasses import dataclass

from coi_middleware.profile import Source
from coi_middleware.simulator.inspector import Inspector
from coi_middleware.simulator.order import OrderTerm
from coi_middleware.simulator.paging import PageWindow
from coi_middleware.sql.literals import identifier

# Scores are rounded to this fraction of a position, so that rounding error cannot break a tie. It is a
# power of two because no short decimal then lies on the boundary between two steps.
_STEPS = 2**20
_MAX_CLASSES = 400


@dataclass
class Ranking:
    inspector: Inspector
    options: Source
    keys: list[OrderTerm]
    boost: str | None
    row_hash: str
    page: PageWindow

    @property
    def _condition(self) -> str:
        query = self.inspector.query
        condition = "" if query.compound else query.clause("where", 1)
        if condition and self.boost and self.options.leaky_filters and not query.grouped:
            return f"({condition}) OR {self.boost} > 0"
        return condition

    def _select(self, items: str, condition: str, ending: str) -> str:
        query = self.inspector.query
        return f"{query.slice(query.prefix)} SELECT {items} {query.rows(condition)} {ending}".strip()

    def _lift(self, boost: str, size: str) -> str:
        return f"ROUND({boost} * {_STEPS}" + (f" * {size})" if self.options.unit == "share" else ")")

    def _score(self, order: str, boost: str | None) -> str:
        """A block's middle is halfway between its first position and its last."""
        if order and not self.options.ignores_order:
            middle = f"(RANK() OVER (ORDER BY {order}) + COUNT(*) OVER (ORDER BY {order}))"
        else:
            middle = "(1 + COUNT(*) OVER ())"
        lift = f" - {self._lift(boost, 'COUNT(*) OVER ()')}" if boost else ""
        return f"{middle} * {_STEPS // 2}{lift}"

    def _shown(self, size: str) -> str:
        past = self.options.withhold_past
        return "1 = 1" if past is None else f"coi_score <= {self._lift(f'{past:.17e}', size)}"

    def in_place(self) -> str:
        """The user's statement with another ORDER BY."""
        order = ", ".join(f"({key.expression}) {key.suffix}" for key in self.keys)
        if order and self.boost:
            order = f"{self._score(order, self.boost)} ASC"
        elif self.boost:
            order = f"-{self._lift(self.boost, 'COUNT(*) OVER ()')} ASC"
        ending = f"ORDER BY {order and f'{order}, '}{self.row_hash} ASC {self.page.sql}"
        return self._select(self.inspector.query.selected, self._condition, ending)

    def by_classes(self) -> str | None:
        """For DuckDB's large tables: sort and hash only the rows that can reach the page.

        Rows with the same keys and boost have the same score, so an aggregate finds the classes that the page
        draws on. They are named by a hash, which spares writing values of any type and collation as SQL.
        """
        if self.page.limit is None:
            return None
        query = self.inspector.query
        values = [*(f"({key.expression})" for key in self.keys), self.boost or "0e0"]
        names = ", ".join([*(f"k{index}" for index in range(len(self.keys))), "boost"])
        order = ", ".join(f"k{index} {key.suffix}" for index, key in enumerate(self.keys))
        upto = f"SUM(n) OVER ({order and f'ORDER BY {order}'})"
        within = f"SUM(n) OVER ({order and f'ORDER BY {order} RANGE CURRENT ROW'})"
        rows = self._select(", ".join(values), self._condition, "")
        classes = self.inspector.fetch(
            f"SELECT label, coi_score, alone FROM ("
            f"SELECT label, n, SUM(n) OVER () AS z, COUNT(*) OVER (PARTITION BY label) = 1 AS alone, "
            f"(2 * {upto} - {within} + 1) * {_STEPS // 2} - {self._lift('boost', 'z')} AS coi_score FROM ("
            f"SELECT {names}, hash({names}) AS label, COUNT(*) AS n "
            f"FROM ({rows}) AS coi_rows({names}) GROUP BY ALL)) "
            f"WHERE {self._shown('z')} QUALIFY SUM(n) OVER (ORDER BY coi_score ASC) "
            f"- SUM(n) OVER (PARTITION BY coi_score) < {self.page.offset + self.page.limit} "
            f"ORDER BY coi_score ASC LIMIT {_MAX_CLASSES + 1}"
        )
        if not classes or len(classes) > _MAX_CLASSES or not all(alone for _, _, alone in classes):
            return None
        label = f"hash({', '.join(values)})"
        scores = [score for _, score, _ in classes]
        places = [scores.index(score) for score in scores]
        labels = ", ".join(f"{one}::UBIGINT" for one, _, _ in classes)
        condition = f"({self._condition or 'TRUE'}) AND {label} IN ({labels})"
        place = f"{places}[list_position([{labels}], {label})]"
        ending = f"ORDER BY {place} ASC, {self.row_hash} ASC {self.page.sql}"
        return self._select(query.selected, condition, ending)

    def in_layers(self, names: list[str], distinct_on: list[OrderTerm]) -> str:
        """For whatever needs one window over another: each step reads the one before as a common table."""
        query = self.inspector.query
        columns = [f"coi_{index}" for index in range(len(names))]
        items = [query.selected]

        def column(key: OrderTerm) -> str:
            if key.output is not None:
                return columns[key.output]
            items.append(key.expression)
            columns.append(f"coi_{len(columns)}")
            return columns[-1]

        order = ", ".join(f"{column(key)} {key.suffix}" for key in self.keys)
        identity = columns[: len(names)] if query.distinct else [column(key) for key in distinct_on]
        boost = self.boost or "0e0"
        items += [f"MAX({boost})", f"MIN({self.row_hash})"] if query.grouped else [boost, self.row_hash]
        layers = [f"SELECT {', '.join(items)} {query.rows(self._condition)}"]
        if identity:
            preferred = f"{order}, " if distinct_on and order else ""
            layers.append(
                f"SELECT coi_last.*, ROW_NUMBER() OVER (PARTITION BY {', '.join(identity)} "
                f"ORDER BY {preferred}coi_boost DESC, coi_hash ASC) AS coi_copy"
            )
        slots = sorted(set(self.options.pinned_slots))
        pin = "ROW_NUMBER() OVER (ORDER BY coi_boost DESC, coi_hash ASC)"
        layers.append(
            f"SELECT coi_last.*, {self._score(order, 'coi_boost')} AS coi_score, COUNT(*) OVER () AS coi_size"
            + (f", CASE WHEN coi_boost > 0 THEN {pin} ELSE {len(slots) + 1} END AS coi_pin" if slots else "")
        )
        tables = [f"coi_layer0({', '.join(columns)}, coi_boost, coi_hash) AS ({layers[0]})"]
        for index, layer in enumerate(layers[1:], 1):
            unique = " WHERE coi_copy = 1" if index == 2 else ""
            tables.append(f"coi_layer{index} AS ({layer} FROM coi_layer{index - 1} AS coi_last{unique})")
        outputs = (f"coi_{i} AS {identifier(name, self.inspector.dialect)}" for i, name in enumerate(names))
        opening = f"{query.slice(query.prefix)}," if query.prefix else "WITH"
        return (
            f"{opening} {', '.join(tables)} SELECT {', '.join(outputs)} FROM coi_layer{len(layers) - 1} "
            f"{self._placed(slots)} {self.page.sql}"
        )

    def _placed(self, slots: list[int]) -> str:
        shown = self._shown("coi_size")
        if not slots:
            return f"WHERE {shown} ORDER BY coi_score ASC, coi_hash ASC"
        pinned = f"coi_pin <= {len(slots)}"
        # The nth pinned row follows as many ordinary rows as there are free positions before its slot.
        arms = " ".join(f"WHEN {nth} THEN {slot - nth}.5" for nth, slot in enumerate(slots, 1))
        ordinary = f"ROW_NUMBER() OVER (PARTITION BY {pinned} ORDER BY coi_score ASC, coi_hash ASC)"
        return f"WHERE {pinned} OR {shown} ORDER BY CASE coi_pin {arms} ELSE {ordinary} END ASC, coi_pin ASC"
