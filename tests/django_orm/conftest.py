"""Django, set up as the manual says, with a database of each kind and a small shop in it."""

import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from importlib.util import find_spec
from urllib.parse import parse_qs, unquote, urlsplit
from uuid import UUID

import django
import pymysql
import pytest
from django.conf import settings
from django.db import connections

if not find_spec("MySQLdb"):
    pymysql.install_as_MySQLdb()
if not settings.configured:
    settings.configure(
        INSTALLED_APPS=["coi_middleware.django", "tests.django_orm"], USE_TZ=True, TIME_ZONE="UTC"
    )
    django.setup()

BACKENDS = {"sqlite": "sqlite3", "postgres": "postgresql", "mysql": "mysql"}


def database_settings(engine, folder):
    stated = {"ENGINE": f"django.db.backends.{BACKENDS[engine.dialect]}", "NAME": str(folder / "shop.db")}
    if engine.url:
        parts = urlsplit(engine.url)
        stated |= {
            "NAME": parts.path[1:],
            "HOST": parts.hostname,
            "PORT": parts.port or "",
            "USER": unquote(parts.username),
            "PASSWORD": unquote(parts.password or ""),
            "OPTIONS": {name: values[0] for name, values in parse_qs(parts.query).items()},
        }
    return stated


@pytest.fixture(params=["sqlite", "psycopg", "pymysql"])
def database(request, engine_named, tmp_path):
    """Adds an entry for the shop to DATABASES, with any further settings, and returns its alias."""
    stated, aliases = database_settings(engine_named(request.param), tmp_path), []

    def add(**more):
        alias = f"{tmp_path.name}_{len(aliases)}"
        connections.settings[alias] = connections.configure_settings({"default": stated | more})["default"]
        aliases.append(alias)
        return alias

    stock(add(COI_PROFILE=False))
    yield add
    for alias in aliases:
        connections[alias].close()
        del connections.settings[alias]


def stock(alias):
    from tests.django_orm.shop import Brand, Product, Review

    with connections[alias].schema_editor() as editor:
        for model in (Brand, Product, Review):
            editor.create_model(model)
    rng, start = random.Random(0), datetime(2024, 1, 1, tzinfo=UTC)
    names = ["lamp", "Lamp", "mug", "100% wool", "a_b", "it's", "étagère", "%s", "desk", "Zed"]
    Brand.objects.using(alias).bulk_create(Brand(id=n, name=names[n]) for n in range(1, 7))
    Product.objects.using(alias).bulk_create(
        Product(
            id=n,
            name=f"{rng.choice(names)} {rng.randint(1, 30)}",
            brand_id=rng.randint(1, 6),
            price=Decimal(rng.randint(100, 9000)) / 100,
            rating=rng.choice([None, rng.randint(10, 50) / 10, rng.random() * 5]),
            stock=rng.randint(0, 9),
            active=rng.random() < 0.8,
            added=start + timedelta(minutes=rng.randint(0, 900_000)),
            delivery=timedelta(hours=rng.randint(1, 200)),
            code=UUID(int=rng.getrandbits(128), version=4),
            details={"weight": rng.randint(1, 20)},
        )
        for n in range(1, 121)
    )
    Review.objects.using(alias).bulk_create(
        Review(id=n, product_id=rng.randint(1, 120), stars=rng.randint(1, 5)) for n in range(1, 300)
    )
