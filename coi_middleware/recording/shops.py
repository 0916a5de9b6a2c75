"""The evidence of a statement on shops as lines of JSON, and the answer that those lines give."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from coi_middleware.dbapi.shops.functions import engine_for, read_function
from coi_middleware.files.sealed_lines import Entry
from coi_middleware.profile import as_profile
from coi_middleware.proof.combined.evidence import StatementEvidence, TableEvidence
from coi_middleware.proof.combined.plan import CombinedPlan
from coi_middleware.proof.web.exchange import Exchange
from coi_middleware.proof.web.learned import Learned
from coi_middleware.recording.answer import RecordedAnswer
from coi_middleware.recording.assumptions import assumed_of_functions, assumed_of_shop, with_assumptions
from coi_middleware.sources.database.stored_transcript import write_parameters
from coi_middleware.sources.database.stored_values import from_json
from coi_middleware.sources.public_profile import public_profile
from coi_middleware.sources.web.link_masks import LinkMasks
from coi_middleware.sources.web.statement_answer import answer_statement

Functions = Mapping[str, Callable[..., Any]]


def shop_lines(evidence: StatementEvidence) -> Iterator[Entry]:
    """The statement, and then for each table a line of its own and one for each request."""
    names = set(evidence.tables)
    if isinstance(plan := evidence.plan(), CombinedPlan):  # It may name a table that it did not need to ask.
        names |= {table.name for table in plan.tables.values()}
    # The other tables are none of the reader's business.
    used = {name: table for name, table in evidence.profile.tables.items() if name in names}
    yield {
        "statement": evidence.sql,
        "parameters": write_parameters(evidence.params),
        "functions": sorted(evidence.engine.functions),
        "profile": public_profile(evidence.profile.model_copy(update={"tables": used})),
    }
    for name, table in evidence.tables.items():
        api = evidence.profile.tables[name].api
        assert api is not None
        masks = LinkMasks(api)
        for call, _ in table.exchanges:
            masks.note(call)
        yield {
            "table": name,
            "learned": table.learned.to_json(),
            "reused": table.reused,
            "failure": masks.hide(table.failure),
            "stopped": table.stopped,
        }
        for exchange in table.exchanges:
            yield {"table": name} | (
                exchange if api.cursor else _with_hidden_links(exchange, masks)
            ).to_json()


def _with_hidden_links(exchange: Exchange, masks: LinkMasks) -> Exchange:
    call, reply = exchange
    return Exchange(replace(call, link=masks.hide(call.link)), replace(reply, next=masks.hide(reply.next)))


def functions_called(lines: Sequence[Entry]) -> list[str]:
    names = lines[0]["functions"]
    if not isinstance(names, list):
        raise TypeError("the functions are not a list")
    return [name.lower() for name in names]


def replay_shops(lines: Sequence[Entry], functions: Functions, recorded_at: datetime) -> RecordedAnswer:
    """`functions` has just those that the statement calls."""
    asked, tables = lines[0], _read_tables(lines[1:])
    sql, parameters = asked["statement"], from_json(asked["parameters"])
    if not isinstance(asked["profile"], dict):  # Text would be taken for the name of a file.
        raise TypeError("the profile is not an object")
    # Taking its public part again drops anything that names a file.
    profile = as_profile(public_profile(as_profile(asked["profile"])))
    engine = engine_for(
        sql, parameters, {name: read_function(name, -1, functions[name]) for name in functions}, profile
    )
    rows, description, report = answer_statement(StatementEvidence(sql, parameters, profile, tables, engine))

    earlier = {name: assumed_of_shop(name, table.learned) for name, table in tables.items()}
    parts = {name: with_assumptions(part, earlier.get(name, [])) for name, part in report.parts.items()}
    assumed = [*(text for texts in earlier.values() for text in texts), *assumed_of_functions(functions)]
    report = with_assumptions(replace(report, parts=parts), assumed)
    return RecordedAnswer(sql, parameters, [column[0] for column in description], rows, report, recorded_at)


def _read_tables(lines: Sequence[Entry]) -> dict[str, TableEvidence]:
    tables: dict[str, TableEvidence] = {}
    exchanges: dict[str, list[Exchange]] = {}
    for line in lines:
        name = line["table"]
        if "request" in line:
            exchanges[name].append(Exchange.from_json(line))
        elif name in tables:
            raise ValueError(f"the table {name!r} is there twice")
        else:
            exchanges[name] = []
            learned = Learned.from_json(line["learned"])
            tables[name] = TableEvidence(
                exchanges[name], learned, line["reused"], line["failure"], line["stopped"]
            )
    return tables
