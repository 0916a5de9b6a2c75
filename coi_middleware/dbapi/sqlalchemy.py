"""The middleware under a SQLAlchemy engine."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import WeakKeyDictionary

from coi_middleware.dbapi.cursor import Cursor
from coi_middleware.dbapi.session import Session
from coi_middleware.errors import ArgumentError
from coi_middleware.profile import Profile, ProfileLike, as_profile
from coi_middleware.sql.dialects import Dialect, dialect_named

if TYPE_CHECKING:
    from sqlalchemy import Engine
    from sqlalchemy.ext.asyncio import AsyncEngine

AnyEngine = TypeVar("AnyEngine", bound="Engine | AsyncEngine")

# By SQLAlchemy's dialect object, which copies of an engine share.
_profiles: WeakKeyDictionary[Any, Profile] = WeakKeyDictionary()


def wrap_engine(engine: AnyEngine, profile: ProfileLike = None) -> AnyEngine:
    """Send the engine's ranked SELECTs through the middleware from now on, and return the engine.

    The report on a connection's last statement is `connection.info["coi_report"]`.

    Args:
        engine: SQLAlchemy's Engine or AsyncEngine.
        profile: What is believed of the source. A second call replaces it.

    Raises:
        ArgumentError: It is no engine, or its dialect is not known.
        ProfileError: The profile is invalid.

    Example:
        >>> import sqlalchemy as sa
        >>> engine = wrap_engine(sa.create_engine("sqlite://"))
        >>> query = sa.text("SELECT column1 FROM (VALUES (2), (1)) ORDER BY column1 LIMIT 1")
        >>> with engine.connect() as connection:
        ...     connection.scalars(query).all(), connection.info["coi_report"].exact
        ([1], True)
    """
    # An AsyncEngine runs this one in a greenlet, where a cursor's calls wait as if they were synchronous.
    _listen(getattr(engine, "sync_engine", engine), profile)
    return engine


def _listen(engine: Any, profile: ProfileLike) -> None:
    from sqlalchemy import Engine

    if not isinstance(engine, Engine):
        raise ArgumentError(f"expected a SQLAlchemy Engine or AsyncEngine, not {type(engine).__name__}")
    dialect_named(engine.dialect.name)
    believed = as_profile(profile).model_copy(deep=True)
    listening, _profiles[engine.dialect] = engine.dialect in _profiles, believed
    if not listening:
        for name in ("do_execute", "do_execute_no_params", "do_executemany"):
            _take_over(engine.dialect, name)


def _take_over(dialect: Any, name: str) -> None:
    """These methods run after every listener. A listener of ours would hide those added later."""
    original = getattr(dialect, name)

    def execute(cursor: Any, statement: str, *rest: Any, **options: Any) -> None:
        count = 0 if name == "do_execute_no_params" else 1
        parameters, context = rest[:count], options.get("context", next(iter(rest[count:]), None))
        wrappable = None if name == "do_executemany" else cursor
        if not _execute(wrappable, context, statement, *parameters):
            original(cursor, statement, *rest, **options)

    setattr(dialect, name, execute)


def _facts(dialect: Any) -> Dialect:
    """Some drivers, such as asyncpg, take other placeholders than their engine's usual ones."""
    percent = dialect.paramstyle in ("format", "pyformat")
    return replace(dialect_named(dialect.name), percent_parameters=percent)


def _is_eager_load(context: Any) -> bool:
    """Whether the ORM sends it while it turns the rows of another statement into objects."""
    options = context.execution_options
    if "sa_top_level_orm_context" in options:
        return True
    # subqueryload has only the path of its relationship, as a lazy load may, which the user sets off later.
    path = getattr(getattr(context.compiled, "compile_state", None), "current_path", None)
    is_lazy = getattr(options.get("_sa_orm_load_options"), "_lazy_loaded_from", None) is not None
    return bool(path) and not is_lazy


def _execute(cursor: Any, context: Any, *arguments: Any) -> bool:
    """False leaves the statement to SQLAlchemy.

    Only the cursor is wrapped, since the PostgreSQL dialects hand the connection to functions in C.
    """
    if context is None:
        return False
    try:
        info, profile = context.root_connection.info, _profiles[context.dialect]
    except NotImplementedError:  # SQLAlchemy's own statements, while it first connects.
        return False
    # An eager load, as of selectinload, is part of the user's statement and leaves that one's report.
    slot = "coi_load_report" if _is_eager_load(context) else "coi_report"
    info[slot] = None
    if context.cursor is not cursor or context.is_crud:
        return False
    if "coi_session" not in info or info["coi_session"].profile is not profile:
        info["coi_session"] = Session(profile, _facts(context.dialect))
    wrapped = Cursor(cursor, info["coi_session"])
    try:
        wrapped.execute(*arguments)
    finally:
        info[slot] = wrapped.report
    context.cursor = wrapped
    return True
