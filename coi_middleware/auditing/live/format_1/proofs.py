"""Reading a statement's stored proof, and what it certifies."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from coi_middleware.auditing.live.evidence import NotEvidence, PageEvidence, Ranked, ranks_of
from coi_middleware.auditing.live.format_1.rules import FrozenRules, StoredPage
from coi_middleware.auditing.live.format_1.stretches import StoredTest, Stretch
from coi_middleware.auditing.live.statements import Asked
from coi_middleware.profile import Profile
from coi_middleware.proof.boxes.axes import Range
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.question.statement import read_statement
from coi_middleware.proof.rows import Row
from coi_middleware.sources.database.stored_values import from_json

Replies = Sequence[dict[str, Any]]


def evidence_of(
    asked: Asked, proof: dict[str, Any], replies: Replies, profile: Profile, *, is_api: bool
) -> PageEvidence:
    """Raises NotEvidence, or else ValueError, TypeError or LookupError for what no audit wrote."""
    if proof["replies"] != len(replies):
        raise ValueError(f"a statement has {len(replies)} replies, and its proof is of {proof['replies']}")
    if "not_counted" in proof:
        raise NotEvidence(proof["not_counted"])
    if is_api:
        return _of_api(asked, proof, replies, ApiPlan(read_statement(asked.sql, None, profile)))
    return _of_database(asked, proof, replies)


def _of_api(asked: Asked, proof: dict[str, Any], replies: Replies, plan: ApiPlan) -> PageEvidence:
    """A row is stored as its place in a reply, so its values and its rank come from the reply itself."""
    records = {
        (number, slot): tuple(
            plan.phrases.get(field) if field.column.phrase else field.read(row.get(field.name))
            for field in plan.fields
        )
        for number, reply in enumerate(replies)
        for slot, row in enumerate(reply.get("rows", ()))
    }
    ranks = dict(zip(records, plan.ranks(list(records.values())), strict=True))
    key = next(index for index, field in enumerate(plan.fields) if field.is_key)
    axes, keys = [axis.name for axis in plan.space.axes], proof["keys"]

    def read_row(stored: Any) -> Row:
        number, slot = stored
        record, rank = records[number, slot], ranks[number, slot]
        if rank is None:
            raise ValueError("a page counts a row that fails the statement's filter")
        return Row(record, record[key], rank, record[: len(axes)])

    def read_box(stored: dict[str, Any]) -> Any:
        box = plan.space.full
        for name, ends in stored.items():
            index = axes.index(name)
            box = box.with_range(index, Range(*from_json(ends)))
        return box

    def ranked(rows: Sequence[Row]) -> list[Ranked]:
        listed = [Ranked(plan.statement.over(plan.fields, [row.content])[0], row.rank[:keys]) for row in rows]
        return [row for row in listed if None not in asked.parts(row.cells)[3][:keys]]

    best, basis = _certified(proof, plan.wanted, asked.need, read_row, read_box)
    shown = list(map(read_row, proof["shown"]))
    return PageEvidence(proof["names"], ranked(shown), ranked(best), keys, basis, proof["assumptions"])


def _of_database(asked: Asked, proof: dict[str, Any], replies: Replies) -> PageEvidence:
    served = {repr(row[: len(proof["names"])]) for reply in replies for row in reply.get("rows", ())}

    def ranked(rows: list[Any]) -> list[Ranked]:
        if not served.issuperset(repr(cells) for _, cells in rows):
            raise ValueError("a proof has a row that no reply has")
        return [Ranked(tuple(from_json(cells)), tuple(rank)) for rank, cells in rows]

    def read_row(stored: Any) -> Row:
        rank, identity, detail, marks = stored
        values = {column: from_json(value) for column, value in marks.items()}
        return Row(None, identity, tuple(rank), (), values, detail)

    def read_stretch(stored: dict[str, Any]) -> Stretch:
        tests = tuple(
            StoredTest(column, from_json(values), negated) for column, values, negated in stored["tests"]
        )
        return Stretch(tuple(stored["low"] or Stretch.start), tuple(stored["high"] or Stretch.end), tests)

    certified, basis = _certified(proof, Stretch(), asked.need, read_row, read_stretch)
    shown, best = ranked(proof["shown"]), ranked(proof["best"])
    if ranks_of(best) != [row.rank for row in certified]:
        raise ValueError("a proof's answer is not the one that its pages certify")
    return PageEvidence(proof["names"], shown, best, proof["keys"], basis, proof["assumptions"])


def _certified(
    proof: dict[str, Any],
    everything: Any,
    need: int | None,
    read_row: Callable[[Any], Row],
    read_region: Callable[[Any], Any],
) -> tuple[list[Row], str]:
    pages = [
        StoredPage(
            page,
            rows=list(map(read_row, page["rows"])),
            earlier=None if page["earlier"] is None else list(map(read_row, page["earlier"])),
            regions=list(map(read_region, page["regions"])),
            first=list(map(read_region, page["first"])),
        )
        for page in proof["pages"]
    ]
    rules = FrozenRules(everything, proof, pages)
    if (basis := rules.basis(need)) is None:
        raise NotEvidence("the answer is not certified: the recorded pages do not prove it")
    return rules.rows[:need], basis
