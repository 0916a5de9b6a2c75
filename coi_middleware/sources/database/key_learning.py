"""Learning from each result how the engine orders the sort keys: their types, and the order of their text."""

from __future__ import annotations

from coi_middleware.sources.database.key_types.form import KeyForm, KeyTypes
from coi_middleware.sources.database.ordering import KeyFacts, Ordering
from coi_middleware.sources.database.served import Served
from coi_middleware.sql.parse import Declined


class Outdated(Exception):
    """What was remembered of the keys from an earlier execution no longer holds."""


class KeyLearner:
    def __init__(self, types: KeyTypes, known: Ordering | None) -> None:
        """`known` is what an earlier execution learned. The results must agree with it."""
        self._types, self._is_remembered = types, known is not None
        self.ordering = Ordering([types.general_form(key) for key in types.intent.keys])
        if known:
            self.ordering = known.copy()
        self.is_settled = False
        """Whether a result has shown the keys' types."""

    def settle(self, served: Served) -> bool:
        """Choose each key's form by its type. Returns whether the result read the keys in those forms."""
        if self.is_settled or not served.length:
            return True
        facts = KeyFacts([served.described(index) for index in served.statement.typed], served.probed())
        forms, before = facts.forms(self._types), self.ordering.forms
        if self._is_remembered and list(map(_outline, forms)) != list(map(_outline, before)):
            raise Outdated
        self.ordering.forms, self.ordering.facts, self.is_settled = forms, facts, True
        return [form.read for form in forms] == [form.read for form in before]

    def place_values(self, served: Served) -> bool:
        """Read the sort values, and learn the order of their text. Returns whether each row has a rank."""
        served.parse(self.ordering.forms)
        if served.statement.request.skip:
            return True
        collated = [
            at for at, column in enumerate(served.values) if self.ordering.needs_text_order(at, column)
        ]
        placed = [self._place_text(served, index) for index in collated]
        return all(placed)

    def _place_text(self, served: Served, index: int) -> bool:
        statement, column, order = served.statement, served.values[index], self.ordering.text_orders[index]
        if not statement.columns.text_orders:
            return all(value in order.positions for value in column if type(value) is str)
        flags = zip(served.holds(statement.matches), served.holds(statement.inside), strict=True)
        wanted = [matches and inside for matches, inside in flags]
        places = self._numbers(served, statement.places.get(index))
        levels = self._numbers(served, statement.levels.get(index))
        answers = [
            (value, place, level)
            for value, place, level, is_wanted in zip(column, places, levels, wanted, strict=True)
            if type(value) is str and (is_wanted or place % 2)
        ]
        if not all(order.agrees_with(value, place) for value, place, _ in answers):
            if self._is_remembered:
                raise Outdated
            raise Declined("the engine does not recognise its own value of a sort key")
        order.learn(answers)
        return not order.asked

    def _numbers(self, served: Served, index: int | None) -> list[int]:
        if index is None:
            return [0] * served.length
        try:
            return [int(self._types.read_number(cell)) for cell in served.hidden(index)]
        except (ValueError, TypeError):
            raise Declined("the driver changed the value of a hidden column") from None


def _outline(form: KeyForm) -> tuple[object, ...]:
    key = form.key
    return key.sql, key.descending, key.nulls_first, form.read, form.engine_sorts_text, form.type_code
