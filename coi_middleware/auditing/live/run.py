"""A live audit, and its replay. They differ only in where replies come from."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from coi_middleware.auditing.intervals import check_rate
from coi_middleware.auditing.live.database import DatabaseAuditee
from coi_middleware.auditing.live.evidence import Auditee
from coi_middleware.auditing.live.findings import GroupTest
from coi_middleware.auditing.live.format_1.findings import findings_of_format_1
from coi_middleware.auditing.live.groups import describe_groups, find_suspect, groups_in
from coi_middleware.auditing.live.journal import Journal
from coi_middleware.auditing.live.narrate import narrate
from coi_middleware.auditing.live.pages import audit_pages
from coi_middleware.auditing.live.patterns import Values, fill_patterns, refuse_patterns
from coi_middleware.auditing.live.recorder import Progress, Recorder
from coi_middleware.auditing.live.result import LiveAudit, PageKind
from coi_middleware.auditing.live.shop.auditee import ShopAuditee
from coi_middleware.auditing.live.statements import (
    Asked,
    Question,
    check_question,
    list_statements,
    split_name,
)
from coi_middleware.dbapi.api import ApiConnection
from coi_middleware.dbapi.connection import Connection
from coi_middleware.errors import ArgumentError, CoiError, FileError
from coi_middleware.files.display import one_line
from coi_middleware.profile import Profile, ProfileLike, as_profile
from coi_middleware.simulator import BiasedSource
from coi_middleware.sources.public_profile import public_place, public_profile
from coi_middleware.sql.dialects import DUCKDB, dialect_named, dialect_of

if TYPE_CHECKING:
    import httpx


def audit_live(
    statements: str | os.PathLike[str] | Sequence[str],
    source: Any = None,
    profile: ProfileLike = None,
    *,
    by: str,
    page: PageKind = "sorted",
    suspect: Any = None,
    each: Mapping[str, Values] | None = None,
    title: str | None = None,
    link: str | None = None,
    recording: str | os.PathLike[str] | None = None,
    budget: int | None = None,
    false_alarm_rate: float = 0.05,
    name: str | None = None,
    dialect: str | None = None,
    progress: Progress | None = None,
    client: httpx.Client | None = None,
) -> LiveAudit:
    """Compare the page that a source gives for each statement with the certified answer.

    Args:
        statements: Ranked SELECT statements: a script, a list of them, or the Path of a script.
        source: A PEP 249 connection. Leave it out for a search API, which the profile describes.
        profile: The source's page size and keys, or its API.
        by: The column or expression, in the source's SQL, that puts rows in groups. It may end in
            `AS name`, which the report then calls it.
        page: "sorted" audits the page in the statement's order. "default" audits the page with no sort, and
            takes the statement's order as the yardstick.
        suspect: A group that is named before the audit, and so needs less evidence.
        each: Values for each `{name}` in the statements: a list, the Path of a file with one on each line,
            or None for the `values` that the profile declares.
        title: The column or expression that names a row in the report. By default, a column such as `title`.
        link: The one with a row's web address. By default, a column such as `url`.
        recording: The file that keeps each request and reply. If it exists, the audit resumes from it.
        budget: The most requests to send in this call. The result says whether it `finished`.
        false_alarm_rate: The most chance of naming a group where position has nothing to do with group.
        name: What the report calls the source.
        dialect: The source's SQL, where its driver does not tell.
        progress: Called with the statements done, the statements in all, and the requests sent.
        client: Sends an API's requests, as in `connect_api`.

    Raises:
        ArgumentError: A statement is not a ranked list of rows. No request has then been sent.
        FileError: The recording cannot be written, or is of another audit.
        ApiError: The API failed. As after a driver's error or Ctrl-C, the recording keeps every reply so far.

    Example:
        >>> import duckdb
        >>> import coi_middleware as coi
        >>> database = duckdb.connect()
        >>> rows = "SELECT range + 100 AS price, range % 5 = 4 AS own FROM range(200)"
        >>> _ = database.execute(f"CREATE TABLE items AS {rows}")
        >>> bias = [{"when": "own", "boost": 0.3}]
        >>> shop = coi.BiasedSource(database, {"tables": {"items": {"bias": bias}}})
        >>> sql = "SELECT price FROM items ORDER BY price LIMIT 2"
        >>> (page,) = coi.audit_live(sql, shop, by="own", recording="audit.jsonl").pages
        >>> [row.keys for row in page.left_out], [row.keys for row in page.shown_instead]
        ([(100,), (101,)], [(104,), (109,)])
        >>> coi.replay("audit.jsonl").pages == (page,)
        True
    """
    check_rate(false_alarm_rate)
    if budget is not None and (type(budget) is not int or budget < 1):
        raise ArgumentError(f"the budget is a number of requests, at least 1, not {budget!r}")
    if page not in ("sorted", "default"):
        raise ArgumentError(f"page is 'sorted' or 'default', not {page!r}")
    if isinstance(source, Connection):
        raise ArgumentError("a wrapped connection hides the source's own page: give the connection inside it")
    if isinstance(source, ApiConnection):
        source, profile = None, source.profile
    private = as_profile(profile)
    spoken = DUCKDB if source is None else dialect_of(source, dialect)
    question = Question(split_name(by)[0], page == "sorted", title, link)
    check_question(question, spoken)
    listed = list_statements(statements, spoken)
    if each is None:
        refuse_patterns(listed, spoken)
    else:
        listed = fill_patterns(listed, each, spoken, private)
    setup = {
        "source": _name_of(source, private, name, spoken.name),
        "dialect": None if source is None else spoken.name,
        "by": by,
        "false_alarm_rate": false_alarm_rate,
        "profile": public_profile(private),
        "page": None if page == "sorted" else page,
        "suspect": None if suspect is None else one_line(suspect),
        "title": title,
        "link": link,
    }
    limits = [limit for limit in (budget, private.source.quota) if limit]
    with closing(_auditee(setup, source, private, client)) as auditee:
        asked = _prepare(auditee, listed, question)
        with closing(Journal.continued(Path(recording) if recording else None, setup, listed)) as journal:
            recorder = Recorder(journal, is_live=True, budget=min(limits, default=None), progress=progress)
            found = _audit(auditee, recorder, asked, is_replay=False)
            if found.finished:
                journal.seal()
    return found


def replay(recording: str | os.PathLike[str]) -> LiveAudit:
    """Check a live audit's recorded requests and replies again, with no source and no search.

    That shows that the findings follow from the recording. It does not show that the recording is true.
    `audit_live` has an example.

    Raises:
        FileError: The recording is cut short, or was changed.
    """
    journal = Journal.finished(Path(recording))
    try:
        auditee = _auditee(journal.setup)
        asked = _prepare(auditee, journal.statements, _question(journal.setup))
        return _audit(auditee, Recorder(journal, is_live=False), asked, is_replay=True)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise FileError(f"{recording} holds what no audit records: {error}") from error


def _name_of(source: Any, profile: Profile, name: str | None, dialect: str) -> str:
    if source is not None:
        named = name or f"a {dialect} database"
        return f"the simulator, over {named}" if isinstance(source, BiasedSource) else named
    places = [public_place(table.api.url) for table in profile.tables.values() if table.api]
    if not places:
        raise ArgumentError("there is nothing to audit: give a source, or a profile that describes an API")
    return name or " and ".join(places)


def _question(setup: dict[str, Any]) -> Question:
    return Question(
        split_name(setup["by"])[0], setup.get("page") != "default", setup.get("title"), setup.get("link")
    )


def _auditee(
    setup: dict[str, Any],
    connection: Any = None,
    private: Profile | None = None,
    client: httpx.Client | None = None,
) -> Auditee:
    if not isinstance(setup["profile"], dict):  # text would be taken for the name of a file
        raise TypeError("the profile is not an object")
    profile = as_profile(public_profile(as_profile(setup["profile"])))
    if setup["dialect"] is None:
        return ShopAuditee(profile, private, client)
    return DatabaseAuditee(profile, dialect_named(setup["dialect"]), connection)


def _prepare(auditee: Auditee, statements: Sequence[str], question: Question) -> list[Asked]:
    asked = []
    for number, statement in enumerate(statements, 1):
        try:
            asked.append(auditee.prepare(statement, question))
        except CoiError as error:
            raise ArgumentError(f"statement {number}: {error}") from None
    return asked


def _audit(auditee: Auditee, recorder: Recorder, asked: Sequence[Asked], *, is_replay: bool) -> LiveAudit:
    journal = recorder.journal
    setup, question = journal.setup, _question(journal.setup)
    compared = audit_pages(auditee, recorder, asked, question)
    counted = [each for each in compared if each.page.is_counted]
    rate, labels = setup["false_alarm_rate"], groups_in(counted)
    if journal.is_format_1:
        findings = findings_of_format_1(counted, rate)
    else:
        suspect = find_suspect(setup.get("suspect"), labels)
        findings = GroupTest(question.is_sorted, rate, suspect, len(labels)).findings(counted)
    found = LiveAudit(
        by=split_name(setup["by"])[1],
        source=setup["source"],
        false_alarm_rate=rate,
        pages=tuple(each.page for each in compared),
        groups=describe_groups(counted, findings, rate, is_format_1=journal.is_format_1),
        assumptions=tuple(dict.fromkeys(text for each in counted for text in each.assumptions)),
        page="sorted" if question.is_sorted else "default",
        suspect=setup.get("suspect"),
        independent_statements=findings.independent,
        statements_needed=findings.needed,
        stopped=recorder.stopped,
    )
    return replace(found, _story=narrate(found, counted, findings, journal, is_replay=is_replay))
