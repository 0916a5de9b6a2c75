"""The options that `coi rewrite` and `coi explain` share, and the profile that they stand for."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coi_middleware.cli.options import is_database_error
from coi_middleware.errors import ArgumentError, CatalogError

if TYPE_CHECKING:
    from coi_middleware.profile import Profile
    from coi_middleware.sql.intent import Intent


class Strategy(StrEnum):
    auto = "auto"
    paper = "paper"
    filter = "filter"


class Score(StrEnum):
    recovered = "recovered"
    quadratic = "quadratic"


StrategyOption = Annotated[
    Strategy,
    typer.Option(
        case_sensitive=False,
        help="paper: the merge DP's blocks. auto: those, or an order predicted to do better. "
        "filter: narrow WHERE at the cut, which loses rows if the catalog is wrong.",
    ),
]
ScoreOption = Annotated[
    Score,
    typer.Option(
        case_sensitive=False,
        help="What the merge DP maximises: the wanted rows recovered, or the paper's quadratic utility.",
    ),
]
CatalogsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--source",
        "-s",
        help="What to plan from, in place of the profile's data: a data file (FILE or NAME=FILE; repeat for "
        "more), or the URL or file of a database that you trust.",
    ),
]
PageSizeOption = Annotated[
    int | None, typer.Option("--page-size", min=1, max=10**15, help="The most rows that the source returns.")
]
SpokenOption = Annotated[
    str | None,
    typer.Option(
        "--dialect",
        "-d",
        help="duckdb, sqlite, postgres, mysql, spark, trino, snowflake, bigquery or tsql. "
        "By default, that of a --source database, or else duckdb.",
    ),
]


class Profiles:
    """The profile to plan each statement with. A database's table is summarised when it is first named."""

    def __init__(self, profile: Profile, dialect: str, database: str | None, folder: Path | None) -> None:
        self.dialect = dialect
        self._profile, self._database, self._folder = profile, database, folder
        self._built: dict[tuple[str, str], Path] = {}

    def for_statement(self, sql: str) -> Profile:
        if self._database is None:
            return self._profile
        from coi_middleware.errors import SqlError
        from coi_middleware.sql.dialects import dialect_named
        from coi_middleware.sql.intent import read_intent
        from coi_middleware.sql.parse import Declined

        try:
            intent = read_intent(sql, dialect_named(self.dialect), pure=self._profile.source.pure_functions)
        except (Declined, SqlError):
            return self._profile  # The planner will give the reason.
        if intent.table is None or intent.grouped:
            return self._profile
        name = ".".join(filter(None, (intent.table.db, intent.table.name)))
        return _with_data(self._profile, name, self._catalog(intent))

    def _catalog(self, intent: Intent) -> Path:
        from sqlglot import exp

        from coi_middleware.rewriting.catalog.building.run import build_catalog
        from coi_middleware.sources.database.opening import open_database
        from coi_middleware.sql.literals import identifier

        assert intent.table and self._database and self._folder
        dialect = intent.dialect
        table = ".".join(part.sql("duckdb") for part in intent.table.parts)
        # The catalog of a large table is exact at the top of this order, and a sample below.
        order = ", ".join(
            identifier(key.node.name, dialect) + " DESC" * key.descending
            for key in intent.keys
            if isinstance(key.node, exp.Column)
        )
        if (table, order) not in self._built:
            path = self._folder / f"catalog-{len(self._built) + 1}.parquet"
            try:
                with closing(open_database([self._database])) as connection:
                    build_catalog(connection, path, table=table, order_by=[order] if order else [])
            except Exception as error:
                if not is_database_error(error):
                    raise
                raise CatalogError(f"cannot read {table}: {str(error).splitlines()[0]}") from None
            self._built[table, order] = path
        return self._built[table, order]


@contextmanager
def open_profiles(
    path: Path | None, places: list[str] | None, page_size: int | None, dialect: str | None
) -> Iterator[Profiles]:
    """The profile at `path`, if any, with what the options say in place of its own."""
    from coi_middleware.profile import as_profile

    profile = as_profile(path)
    if page_size:
        if any(slot > page_size for slot in profile.source.pinned_slots):
            raise ArgumentError(f"the profile has pinned_slots past a page of {page_size}")
        profile.source.page_size = page_size
    if not places:
        yield Profiles(profile, dialect or "duckdb", None, None)
        return
    from tempfile import TemporaryDirectory

    from coi_middleware.sources.database.opening import open_database, opener
    from coi_middleware.sql.dialects import dialect_of

    if not any(map(opener, places)):
        yield Profiles(_with_files(profile, places), dialect or "duckdb", None, None)
        return
    with closing(open_database(places)) as connection:
        spoken = dialect_of(connection).name
    with TemporaryDirectory(prefix="coi-") as folder:
        yield Profiles(profile, dialect or spoken, places[0], Path(folder))


def _with_files(profile: Profile, places: list[str]) -> Profile:
    from coi_middleware.files.sources import find_files
    from coi_middleware.sources.database.opening import _named_file

    files = dict(map(_named_file, places))
    if len(files) < len(places):
        raise ArgumentError("two data files have the same name: give each its own, as name=file")
    for name, path in files.items():
        find_files(path)  # A missing file is an error even if no statement names its table.
        profile = _with_data(profile, name, path)
    return profile


def _with_data(profile: Profile, name: str, data: Path) -> Profile:
    """The table keeps what the profile says of its bias. Its size goes, since the data is taken as whole."""
    from coi_middleware.profile import Table

    schema, _, own_name = name.rpartition(".")
    known = profile.table(own_name, schema) or Table()
    others = {other: table for other, table in profile.tables.items() if table is not known}
    entry = known.model_copy(update={"data": data, "domains": {}, "rows": None})
    return profile.model_copy(update={"tables": others | {name: entry}})
