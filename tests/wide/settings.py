"""Ways in which users set up a connection: converters, loaders, binary mode and session settings."""

import sqlite3
from contextlib import closing, contextmanager, nullcontext
from datetime import datetime
from decimal import Decimal

import psycopg
import psycopg2.extensions
import pymysql
from psycopg.types.numeric import FloatLoader
from psycopg.types.string import TextLoader
from pymysql.constants import FIELD_TYPE

from tests.engines import berlin_time, connect


def backwards(one, other):
    return (one < other) - (one > other)


def _fragile(value):
    if value == b"11":
        raise ValueError("this converter cannot read 11")
    return int(value)


CONVERTERS = {"NEGATED": lambda value: -int(value), "TEXTUAL": bytes.decode, "FRAGILE": _fragile}


def _loading(loader, *names):
    def register(connection):
        for name in names:
            connection.adapters.register_loader(name, loader)

    return register


class _Shouting(TextLoader):
    def load(self, data):
        return super().load(data).upper()


class _Negating(TextLoader):
    def load(self, data):
        return -int(bytes(data))


def _casting(cast, *oids):
    caster = psycopg2.extensions.new_type(oids, "OURS", lambda text, _: None if text is None else cast(text))
    return lambda connection: psycopg2.extensions.register_type(caster, connection)


def _decoding(decoder, *names):
    return lambda connection: connection.decoders.update(
        {getattr(FIELD_TYPE, name): decoder for name in names}
    )


def _assigning(name, value):
    return lambda connection: setattr(connection, name, value)


class _BinaryCursor(psycopg.Cursor):
    def __init__(self, *args, **options):
        super().__init__(*args, **options)
        self.format = psycopg.pq.Format.BINARY


_POSTGRES = [
    "SET DateStyle = 'German'",
    "SET DateStyle = 'SQL, DMY'",
    "SET IntervalStyle = 'iso_8601'",
    "SET IntervalStyle = 'sql_standard'",
    "SET TimeZone = 'Europe/Berlin'",
    "SET TimeZone = 'Asia/Kolkata'",
    "SET extra_float_digits = 0",
    "SET extra_float_digits = -10",
    "SET bytea_output = 'escape'",
    "SET standard_conforming_strings = off",
    "SET transform_null_equals = on",
    "SET client_encoding = 'LATIN1'",
    "SET array_nulls = off",
]
_INTEGERS = ("TINY", "SHORT", "INT24", "LONG", "LONGLONG")
# A text is a statement to run, and anything else is called with the connection. The key names it in failures.
SETTINGS = {
    "sqlite": {
        "converters": None,
        "rows as dicts": _assigning("row_factory", lambda cursor, row: dict(enumerate(row))),
        "sqlite3.Row": _assigning("row_factory", sqlite3.Row),
        "text as bytes": _assigning("text_factory", bytes),
        "lenient text": _assigning("text_factory", lambda data: data.decode(errors="replace")),
        **{sql: sql for sql in ("PRAGMA reverse_unordered_selects = ON", "PRAGMA case_sensitive_like = ON")},
    },
    "duckdb": {
        sql: sql
        for sql in (
            "SET default_order = 'DESC'",
            "SET default_null_order = 'NULLS_FIRST'",
            "SET default_null_order = 'NULLS_LAST_ON_ASC_FIRST_ON_DESC'",
            "SET default_collation = 'nocase'",
            "SET TimeZone = 'Europe/Berlin'",
            "SET Calendar = 'japanese'",
            "SET integer_division = true",
            "SET ieee_floating_point_ops = false",
            "SET preserve_identifier_case = false",
        )
    },
    "psycopg": {
        **{sql: sql for sql in _POSTGRES},
        "binary": _assigning("cursor_factory", _BinaryCursor),
        "client-side binding": _assigning("cursor_factory", psycopg.ClientCursor),
        "prepared": _assigning("prepare_threshold", 0),
        "rows as dicts": _assigning("row_factory", psycopg.rows.dict_row),
        "numerics as floats": _loading(FloatLoader, "numeric"),
        "numbers as text": _loading(
            TextLoader, "int2", "int4", "int8", "float4", "float8", "numeric", "bool"
        ),
        "dates as text": _loading(TextLoader, "date", "timestamp", "timestamptz", "time", "interval", "uuid"),
        "integers negated": _loading(_Negating, "int2", "int4", "int8"),
        "text in capitals": _loading(_Shouting, "text", "varchar", "bpchar"),
    },
    "psycopg2": {
        **{sql: sql for sql in _POSTGRES if "client_encoding" not in sql},
        "latin1": lambda connection: connection.set_client_encoding("LATIN1"),
        "text as bytes": lambda connection: psycopg2.extensions.register_type(
            psycopg2.extensions.BYTES, connection
        ),
        "numerics as floats": _casting(float, 1700),
        "floats as decimals": _casting(Decimal, 700, 701),
        "numbers as text": _casting(str, 16, 20, 21, 23, 700, 701, 1700),
        "dates as text": _casting(str, 1082, 1083, 1114, 1184, 1186),
        "integers negated": _casting(lambda text: -int(text), 20, 21, 23),
        "text in capitals": _casting(str.upper, 25, 1042, 1043),
    },
    "pymysql": {
        **{
            sql: sql
            for sql in (
                "SET time_zone = '+05:30'",
                "SET sql_select_limit = 5",
                "SET sql_auto_is_null = 1",
                "SET max_sort_length = 64",
                "SET div_precision_increment = 0",
                "SET collation_connection = 'utf8mb4_bin'",
                "SET sql_mode = 'ANSI'",
                "SET sql_mode = 'ORACLE'",
                "SET sql_mode = 'TRADITIONAL,ONLY_FULL_GROUP_BY'",
                "SET sql_mode = 'NO_BACKSLASH_ESCAPES,HIGH_NOT_PRECEDENCE'",
                "SET sql_mode = 'PAD_CHAR_TO_FULL_LENGTH,EMPTY_STRING_IS_NULL'",
            )
        },
        "Berlin": None,
        "latin1": lambda connection: connection.set_character_set("latin1"),
        "utf8mb3": lambda connection: connection.set_character_set("utf8"),
        "text as bytes": _assigning("use_unicode", False),
        "rows as dicts": _assigning("cursorclass", pymysql.cursors.DictCursor),
        "no decoders": _assigning("decoders", {}),
        "integers as text": _decoding(str, *_INTEGERS),
        "integers negated": _decoding(lambda text: -int(text), *_INTEGERS),
        "decimals as floats": _decoding(float, "NEWDECIMAL"),
        "strict dates": _decoding(datetime.fromisoformat, "DATE", "DATETIME", "TIMESTAMP"),
        "text in capitals": _decoding(lambda text: text.upper(), "VAR_STRING", "STRING", "BLOB"),
    },
}


def _apply(connection, setting):
    if callable(setting):
        setting(connection)
    elif setting:
        connection.cursor().execute(setting)


@contextmanager
def connection_with(engine, names):
    """A connection to the engine's tables with these settings, inside a transaction where errors end one."""
    settings = [SETTINGS[engine.name][name] for name in names]
    if engine.name == "duckdb":
        connection = engine.connection.cursor()
        for sql in settings:
            connection.execute(sql)
        try:
            yield connection
        finally:
            connection.close()
            for sql in settings:  # Some of these belong to the whole database.
                engine.connection.execute(f"RESET {sql.split()[1]}")
        return
    if engine.name == "sqlite":
        detect = sqlite3.PARSE_DECLTYPES | sqlite3.PARSE_COLNAMES if "converters" in names else 0
        connection = sqlite3.connect(":memory:", detect_types=detect)
        connection.create_collation("backwards", backwards)
        engine.connection.backup(connection)
    else:
        connection = connect(engine.name, engine.url)
    with closing(connection), berlin_time(engine) if "Berlin" in names else nullcontext() as zone:
        for setting in [*settings, zone and f"SET time_zone = '{zone}'"]:
            _apply(connection, setting)
        connection.commit()
        yield connection
