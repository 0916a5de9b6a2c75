"""The certified top 10 from real search engines over the four real tables, under our own bias."""

from __future__ import annotations

import argparse
import math
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import mean
from typing import Any

from benchmarks import workload
from benchmarks.api_workload import PAGE, SORTS, ApiCase, K, api_cases, documents, types_of
from benchmarks.meilisearch import HONEST, find_program, start_meilisearch
from benchmarks.opensearch import start_opensearch
from benchmarks.timing import print_table, times
from benchmarks.workload import Data
from coi_middleware.profile import Profile, as_profile
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.question.statement import read_statement
from coi_middleware.search.loop import drive
from coi_middleware.sources.web.answer import fetcher_for, find_answer, plain_listing
from coi_middleware.sources.web.client import Client
from coi_middleware.sources.web.page import HttpPage
from coi_middleware.sources.web.transport import request as transport
from coi_middleware.sources.web.transport.steps import Failure

DEPTH = 1000
"""Where paging ends in both engines."""
BUDGET = 400
PINNED = 2


@dataclass(frozen=True)
class Setting:
    name: str
    data: Data
    profile: dict[str, Any]
    kind: str = "columns"


@dataclass(frozen=True)
class Outcome:
    is_right_and_certified: bool
    is_false: bool
    is_tied_beyond_reach: bool
    requests: int
    requests_if_vouched: int
    plain_recall: float
    paging_recall: float
    crawl: int
    own_seconds: float
    http_seconds: float


class TimedClient(Client):
    seconds = 0.0

    def _exchange(self, request: transport.Request) -> HttpPage | Failure:
        started = time.perf_counter()
        try:
            return super()._exchange(request)
        finally:
            self.seconds += time.perf_counter() - started


def measure(case: ApiCase, profile: Profile, client: TimedClient) -> Outcome:
    sql, client.seconds = case.sql(), 0.0
    truth = case.data.rows(sql)
    started = time.perf_counter()
    plan = ApiPlan(read_statement(sql, None, profile))
    answer = drive(find_answer(plan, profile.source), client.send)
    whole, http = time.perf_counter() - started, client.seconds
    vouched_plan = ApiPlan(read_statement(sql, None, _with_margins_of_zero(profile)))
    vouched = drive(find_answer(vouched_plan, profile.source), client.send)
    certified = sum(verdict == "certified" for verdict in answer.report.verdicts)
    return Outcome(
        is_right_and_certified=all(one.report.exact and one.rows == truth for one in (answer, vouched)),
        is_false=answer.rows[:certified] != truth[:certified]
        or (answer.report.exact and answer.rows != truth),
        is_tied_beyond_reach="tie" in answer.report.reason.split(),
        requests=answer.report.queries,
        requests_if_vouched=vouched.report.queries,
        plain_recall=max(workload.recall(rows, truth) for rows in _listed(case, plan, profile, client, K)),
        paging_recall=max(
            workload.recall(rows, truth) for rows in _listed(case, plan, profile, client, DEPTH)
        ),
        crawl=math.ceil(case.matches / PAGE),
        own_seconds=whole - http,
        http_seconds=http,
    )


def _with_margins_of_zero(profile: Profile) -> Profile:
    vouched = profile.model_copy(deep=True)
    for table in vouched.tables.values():
        for column in table.api.columns.values() if table.api else ():
            column.margin = 0
    return vouched


def _listed(case: ApiCase, plan: ApiPlan, profile: Profile, client: Client, size: int) -> Iterator[list[Any]]:
    """The best of the first `size` rows that the API lists. One request stands for all of their pages.

    The API cannot sort by a sum, so each of its columns is tried, and the baseline gets the better result.
    """
    fetcher, key = fetcher_for(plan, profile.source), plan.space.keys[0]
    requests = [replace(plain_listing(fetcher), size=size)]
    if key.interval is not None:
        views = [((index, SORTS[case.data.name][plan.axes[index].name]),) for index in key.axes]
        requests = [replace(requests[0], sort=view) for view in views]
    for request in requests:
        page = drive(fetcher.first(request), client.send)
        yield plan.statement.over(plan.fields, [row.content for row in plan.rows(page.records)])


def meilisearch_settings(program: Path, tables: list[Data]) -> Iterator[Setting]:
    with start_meilisearch(program) as server:
        for data in tables:
            types = types_of(data)
            server.load(data.name, documents(data), [*types, "own"], searchableAttributes=["own"])
            profile = server.profile(data.name, types, max_queries=BUDGET)
            contested, descending = next(iter(SORTS[data.name].items()))
            yield Setting("Meilisearch, honest", data, profile)
            server.configure(data.name, rankingRules=["own:desc", *HONEST])
            yield Setting("Meilisearch, own brand first", data, profile)
            unsorted = server.profile(data.name, types, sorts=False, max_queries=BUDGET)
            yield Setting("Meilisearch, own brand first, with no sort at all", data, unsorted)
            yield Setting("Meilisearch, own brand first, by a weighted sum", data, profile, "sum")
            server.configure(
                data.name, rankingRules=[f"{contested}:{'asc' if descending else 'desc'}", *HONEST]
            )
            yield Setting("Meilisearch, ranking against the user's first key", data, profile, "contested")


def opensearch_settings(program: Path, tables: list[Data]) -> Iterator[Setting]:
    with start_opensearch(program) as server:
        for data in tables:
            types, rows = types_of(data), documents(data)
            server.load(data.name, rows, types)
            pinned = [row["id"] for row in rows if row["own"]][:PINNED]
            yield Setting(
                "OpenSearch, own brand first", data, server.open_shop(data.name, types, max_queries=BUDGET)
            )
            profile = server.open_shop(data.name, types, pinned, max_queries=BUDGET)
            yield Setting(f"OpenSearch, own brand first, with {PINNED} pinned rows", data, profile)


def run(settings: Iterator[Setting], options: argparse.Namespace) -> dict[str, list[Outcome]]:
    outcomes = defaultdict(list)
    for setting in settings:
        profile = as_profile(setting.profile)
        api = profile.tables[setting.data.name].api
        assert api is not None
        with closing(TimedClient(api)) as client:
            for case in api_cases(setting.data, options.statements, options.seed, setting.kind):
                outcomes[setting.name].append(measure(case, profile, client))
    return outcomes


def _summary(name: str, outcomes: list[Outcome]) -> list[object]:
    requests = [one.requests for one in outcomes]
    return [
        name,
        f"{sum(one.is_right_and_certified for one in outcomes)} of {len(outcomes)}",
        f"{mean(requests):.2f} ({max(requests)})",
        f"{mean(one.requests_if_vouched for one in outcomes):.2f}",
        f"{mean(one.plain_recall for one in outcomes):.2f}",
        f"{mean(one.paging_recall for one in outcomes):.2f}",
        f"{mean(one.crawl for one in outcomes):,.0f}",
        times(sum(one.own_seconds for one in outcomes) / sum(one.http_seconds for one in outcomes)),
    ]


def main() -> None:
    options = workload.arguments(__doc__, statements=40)
    tables = [workload.load(options.data, name) for name in workload.TABLES]
    results: dict[str, list[Outcome]] = {}
    for name, settings in (("meilisearch", meilisearch_settings), ("opensearch", opensearch_settings)):
        if program := find_program(name):
            results |= run(settings(program, tables), options)
        else:
            print(f"{name} is not installed, so its rows are left out; see docs/figures/apis.md\n")
    headers = ["Source", "Right and certified", "Mean requests (most)", "With `margin = 0`"]
    headers += [
        "Plain request: recall",
        "Paging and sorting: recall",
        "Full crawl: requests",
        "Our time to the requests'",
    ]
    print_table(headers, [_summary(name, outcomes) for name, outcomes in results.items()])
    everything = [one for outcomes in results.values() for one in outcomes]
    print("False certificates:", sum(one.is_false for one in everything))
    print("Statements with ties beyond the API's reach:", sum(one.is_tied_beyond_reach for one in everything))


if __name__ == "__main__":
    main()
