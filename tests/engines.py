"""Empty databases on the real engines."""

import os
import sqlite3
import uuid
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote, urlsplit

import duckdb
import psycopg
import psycopg2
import pymysql

# Each driver, and the environment variable that holds its server's URL.
ENGINES = {
    "sqlite": None,
    "duckdb": None,
    "psycopg": "COI_POSTGRES_URL",
    "psycopg2": "COI_POSTGRES_URL",
    "pymysql": "COI_MARIADB_URL",
}


@dataclass
class Engine:
    name: str
    dialect: str
    module: Any
    connection: Any
    mark: str = "?"
    url: str | None = None
    drop: str | None = None

    def run(self, sql, *params):
        cursor = self.connection.cursor()
        cursor.execute(sql, *params)
        return [tuple(row) for row in cursor.fetchall()] if cursor.description else []

    def create(self, table, columns, rows):
        self.run(f"CREATE TABLE {table} ({columns})")
        for start in range(0, len(rows), 500):
            batch = rows[start : start + 500]
            marks = ", ".join(["(" + ", ".join([self.mark] * len(batch[0])) + ")"] * len(batch))
            self.run(f"INSERT INTO {table} VALUES {marks}", [value for row in batch for value in row])
        self.connection.commit()

    def close(self):
        self.connection.close()
        if self.drop:
            admin = connect(self.name, os.environ[ENGINES[self.name]])
            admin.cursor().execute(self.drop)
            admin.commit()
            admin.close()


def connect(name, url):
    if name != "pymysql":
        return {"psycopg": psycopg, "psycopg2": psycopg2}[name].connect(url)
    parts = urlsplit(url)
    return pymysql.connect(
        host=parts.hostname,
        port=parts.port or 3306,
        user=unquote(parts.username),
        password=unquote(parts.password or ""),
        database=parts.path[1:],
    )


def open_engine(name):
    if name == "sqlite":
        return Engine(name, "sqlite", sqlite3, sqlite3.connect(":memory:"))
    if name == "duckdb":
        return Engine(name, "duckdb", duckdb, duckdb.connect())
    server, space = os.environ[ENGINES[name]], f"coi_{uuid.uuid4().hex[:12]}"
    admin = connect(name, server)
    admin.cursor().execute(f"CREATE SCHEMA {space}")
    admin.commit()
    admin.close()
    if name == "pymysql":
        url = urlsplit(server)._replace(path=f"/{space}").geturl()
        return Engine(name, "mysql", pymysql, connect(name, url), "%s", url, f"DROP SCHEMA {space}")
    url = f"{server}{'&' if '?' in server else '?'}options=-csearch_path%3D{space}"
    module = psycopg if name == "psycopg" else psycopg2
    return Engine(name, "postgres", module, connect(name, url), "%s", url, f"DROP SCHEMA {space} CASCADE")


@contextmanager
def berlin_time(engine):
    """The name of a MariaDB time zone with Berlin's clock changes of 2024, for as long as the block runs.

    A server may have no zones loaded, so this adds one of its own. None if the account may not.
    """
    name, admin = f"coi/{uuid.uuid4().hex[:12]}", connect(engine.name, engine.url)
    admin.autocommit(True)
    cursor = admin.cursor()
    try:
        cursor.execute("INSERT INTO mysql.time_zone (Use_leap_seconds) VALUES ('N')")
    except pymysql.OperationalError:
        admin.close()
        yield None
        return
    zone = cursor.lastrowid
    rows = {
        "time_zone_transition_type": f"({zone}, 0, 3600, 0, 'CET'), ({zone}, 1, 7200, 1, 'CEST')",
        "time_zone_transition": f"({zone}, 1711846800, 1), ({zone}, 1729990800, 0)",
        "time_zone_name": f"('{name}', {zone})",
    }
    try:
        for table, values in rows.items():
            cursor.execute(f"INSERT INTO mysql.{table} VALUES {values}")
        yield name
    finally:
        for table in (*rows, "time_zone"):
            cursor.execute(f"DELETE FROM mysql.{table} WHERE Time_zone_id = {zone}")
        admin.close()
