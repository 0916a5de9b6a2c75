"""The Django app, which puts the middleware under each database as it connects."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from django.apps import AppConfig
from django.core.exceptions import ImproperlyConfigured
from django.db import connections
from django.db.backends.signals import connection_created

from coi_middleware.dbapi.session import Session
from coi_middleware.django.cursors import BACKENDS, protect
from coi_middleware.errors import CoiError
from coi_middleware.profile import Profile, as_profile
from coi_middleware.sql.dialects import dialect_named

SETTING = "COI_PROFILE"


class CoiConfig(AppConfig):
    name = "coi_middleware.django"
    label = "coi_middleware"
    verbose_name = "coi-middleware"

    def ready(self) -> None:
        # Profiles are read once and now, so that a bad one stops the start and not some later request.
        self._profiles = {alias: _profile(alias, connections.settings[alias]) for alias in connections}
        connection_created.connect(self._on_connection, dispatch_uid=self.name)
        for database in connections.all(initialized_only=True):
            self._on_connection(connection=database)

    def _on_connection(self, *, connection: Any, **_: Any) -> None:
        alias, settings = connection.alias, connection.settings_dict
        if alias not in self._profiles:
            self._profiles[alias] = _profile(alias, settings)
        profile = self._profiles[alias]
        if profile is None:
            return
        if connection.vendor not in BACKENDS:
            if SETTING in settings:
                raise ImproperlyConfigured(
                    f"DATABASES[{alias!r}] has a {SETTING}, but only {', '.join(BACKENDS)} can be protected"
                )
            return
        backend = BACKENDS[connection.vendor]
        functions = [*profile.source.pure_functions, *backend.functions]
        source = profile.source.model_copy(update={"pure_functions": functions})
        # What a session has learned is of one connection, so a new connection gets a new session.
        session = Session(profile.model_copy(update={"source": source}), dialect_named(connection.vendor))
        create_bare = partial(type(connection).create_cursor, connection)
        connection.create_cursor = lambda name=None: protect(create_bare(name), session, backend)


def _profile(alias: str, settings: Mapping[str, Any]) -> Profile | None:
    """None for a database that is to be left alone."""
    stated = settings.get(SETTING)
    if stated is False:
        return None
    try:
        return as_profile(stated).model_copy(deep=True)
    except CoiError as error:
        raise ImproperlyConfigured(f"DATABASES[{alias!r}][{SETTING!r}]: {error}") from error
