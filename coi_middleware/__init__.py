"""Get the ranking you asked for from a source whose interests conflict with yours."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from coi_middleware.errors import (
    ApiError,
    ArgumentError,
    AssumptionWarning,
    CatalogError,
    CatalogWarning,
    CoiError,
    FileError,
    LimitError,
    ProfileError,
    QuotaError,
    SqlError,
    StatementError,
    UncertifiedError,
    UncertifiedWarning,
)

if TYPE_CHECKING:
    from coi_middleware.auditing.live.run import audit_live
    from coi_middleware.auditing.run import audit
    from coi_middleware.dbapi.api import connect_api
    from coi_middleware.dbapi.api_async import connect_api_async
    from coi_middleware.dbapi.connection import Connection, connect
    from coi_middleware.dbapi.cursor import Cursor
    from coi_middleware.dbapi.sqlalchemy import wrap_engine
    from coi_middleware.learning import learn
    from coi_middleware.profile import Profile, load_profile, save_profile
    from coi_middleware.proof.report import Report, Verdict
    from coi_middleware.recording.record import record, record_async
    from coi_middleware.recording.replay import replay
    from coi_middleware.rewriting.catalog.building.run import build_catalog
    from coi_middleware.rewriting.rewriter.explain.run import Explanation, explain
    from coi_middleware.rewriting.rewriter.rewrite import Plan, rewrite
    from coi_middleware.simulator import BiasedSource
    from coi_middleware.simulator.api_shop import demo_shop
    from coi_middleware.sources.drafting.draft import Draft, draft_profile

# Each name is imported on first use, so that the command starts quickly.
_HOMES = {
    "audit": "auditing.run",
    "audit_live": "auditing.live.run",
    "record": "recording.record",
    "record_async": "recording.record",
    "replay": "recording.replay",
    "Draft": "sources.drafting.draft",
    "draft_profile": "sources.drafting.draft",
    "learn": "learning",
    "build_catalog": "rewriting.catalog.building.run",
    "Connection": "dbapi.connection",
    "connect": "dbapi.connection",
    "connect_api": "dbapi.api",
    "connect_api_async": "dbapi.api_async",
    "Cursor": "dbapi.cursor",
    "Report": "proof.report",
    "Verdict": "proof.report",
    "wrap_engine": "dbapi.sqlalchemy",
    "Explanation": "rewriting.rewriter.explain.run",
    "explain": "rewriting.rewriter.explain.run",
    "Plan": "rewriting.rewriter.rewrite",
    "rewrite": "rewriting.rewriter.rewrite",
    "Profile": "profile",
    "load_profile": "profile",
    "save_profile": "profile",
    "BiasedSource": "simulator",
    "demo_shop": "simulator.api_shop",
}

__all__ = [
    "ApiError",
    "ArgumentError",
    "AssumptionWarning",
    "BiasedSource",
    "CatalogError",
    "CatalogWarning",
    "CoiError",
    "Connection",
    "Cursor",
    "Draft",
    "Explanation",
    "FileError",
    "LimitError",
    "Plan",
    "Profile",
    "ProfileError",
    "QuotaError",
    "Report",
    "SqlError",
    "StatementError",
    "UncertifiedError",
    "UncertifiedWarning",
    "Verdict",
    "audit",
    "audit_live",
    "build_catalog",
    "connect",
    "connect_api",
    "connect_api_async",
    "demo_shop",
    "draft_profile",
    "explain",
    "learn",
    "load_profile",
    "record",
    "record_async",
    "replay",
    "rewrite",
    "save_profile",
    "wrap_engine",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
