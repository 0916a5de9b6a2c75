"""Django's ORM gets the bare database's rows, and certificates for them. -s shows the shares."""

import asyncio
import doctest
import subprocess
import sys
from types import SimpleNamespace

import pytest
from asgiref.sync import sync_to_async
from django.db import DatabaseError, connections, transaction
from django.db.models import Model
from django.test.utils import CaptureQueriesContext

import coi_middleware as coi
from coi_middleware.django import capture_reports, last_report
from tests.django_orm.shop import Brand, Product, querysets

pytestmark = pytest.mark.filterwarnings("ignore::coi_middleware.UncertifiedWarning")

BIAS = {"shop_product": {"bias": [{"when": "brand_id = 2", "boost": 0.3}]}}


def contents(rows):
    def fields(model):
        return {name: value for name, value in vars(model).items() if not name.startswith("_")}

    return repr([fields(row) if isinstance(row, Model) else row for row in rows])


def certified_share(database, alias, *, honest):
    bare, uncertified = querysets(database(COI_PROFILE=False)), {}
    for name, run in querysets(alias).items():
        with capture_reports() as reports:
            rows = run()
        (report,) = reports
        assert rows, name
        if honest or report.exact:
            assert contents(rows) == contents(bare[name]()), name
        if not report.exact:
            uncertified[name] = report.reason
    print(f"\n{connections[alias].vendor}: {len(bare) - len(uncertified)} of {len(bare)}", uncertified)
    return 1 - len(uncertified) / len(bare)


def serve_with_bias(alias):
    wrapper = connections[alias]
    wrapper.ensure_connection()
    dialect = wrapper.vendor
    truth = {"source": {"page_size": 20}, "tables": BIAS}
    wrapper.connection = coi.BiasedSource(wrapper.connection, truth, dialect=dialect)


@pytest.mark.slow
def test_typical_querysets_are_certified_and_unchanged(database):
    assert certified_share(database, database(), honest=True) >= 0.9


@pytest.mark.filterwarnings("ignore:BiasedSource")
@pytest.mark.slow
def test_typical_querysets_beat_a_bias(database):
    unprotected, protected = database(COI_PROFILE=False), database(COI_PROFILE={"source": {"page_size": 20}})
    serve_with_bias(unprotected)
    serve_with_bias(protected)
    assert querysets(unprotected)["cheapest"]() != querysets(database(COI_PROFILE=False))["cheapest"]()
    assert certified_share(database, protected, honest=False) >= 0.85


def test_the_last_report_is_on_the_last_ranked_statement(database):
    alias = database()
    products = Product.objects.using(alias)
    assert len(products.order_by("price").prefetch_related("review_set")[:3]) == 3
    assert products.count() == 120
    assert last_report().exact
    assert len(last_report().verdicts) == 3
    list(products.order_by("?")[:3])
    assert not last_report().rewritten
    with pytest.raises(DatabaseError), connections[alias].cursor() as cursor:
        cursor.execute("SELECT nothing FROM shop_brand ORDER BY id")
    assert last_report() is None


@pytest.mark.parametrize("function", [last_report, capture_reports])
def test_the_example_in_the_help(database, function):
    names = {"Product": SimpleNamespace(objects=Product.objects.using(database()))}
    (example,) = doctest.DocTestFinder().find(function, extraglobs=names)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


def test_raw_sql_keeps_its_percent_signs(database):
    with connections[database()].cursor() as cursor:
        cursor.execute("SELECT id %% 2, '%%s' FROM shop_brand WHERE id > %s ORDER BY id DESC LIMIT 1", [1])
        assert (list(cursor), last_report().exact) == ([(0, "%s")], True)
        cursor.execute("SELECT '5%%' FROM shop_brand WHERE id > %(n)s ORDER BY id LIMIT 1", {"n": 1})
        assert (cursor.fetchone(), last_report().exact) == (("5%",), True)
        cursor.execute("SELECT '5%%' FROM shop_brand ORDER BY id LIMIT 1")
        assert (cursor.fetchone(), last_report().exact) == (("5%%",), True)
        cursor.executemany("INSERT INTO shop_brand (id, name) VALUES (%s, '%%')", [(8,), (9,)])
        assert cursor.rowcount == 2


def test_writes_transactions_and_tools_work_as_they_did(database):
    alias = database()
    brands = Brand.objects.using(alias)
    with transaction.atomic(alias), CaptureQueriesContext(connections[alias]) as queries:
        assert brands.create(id=50, name="new") == brands.order_by("-id").first()
        assert brands.select_for_update().order_by("id").first().id == 1
        transaction.set_rollback(True, alias)
    assert len(queries) == 3
    connections[alias].close()
    assert [brand.id for brand in brands.order_by("-id").iterator()] == [6, 5, 4, 3, 2, 1]
    assert brands.last() and last_report().exact
    assert "shop_brand" in connections[alias].introspection.table_names()


def test_protection_can_be_required(database):
    alias = database(COI_PROFILE={"source": {"require_protection": True}})
    products = Product.objects.using(alias)
    assert products.count() == 120
    assert products.order_by("price").first()
    with pytest.raises(coi.UncertifiedError, match=r"(?i)rand"):
        list(products.order_by("?")[:3])


def test_an_async_view_reads_its_reports(database):
    alias = database()

    async def view():
        with capture_reports() as reports:
            rows = [product async for product in Product.objects.using(alias).order_by("price")[:3]]
        await sync_to_async(lambda: connections[alias].close())()
        return len(rows), [report.exact for report in reports], last_report().exact

    assert asyncio.run(view()) == (3, [True], True)


def test_a_bad_profile_stops_the_start():
    program = """
import django
from django.conf import settings
stated = {"ENGINE": "django.db.backends.sqlite3", "COI_PROFILE": {"source": {"pagesize": 1}}}
settings.configure(INSTALLED_APPS=["coi_middleware.django"], DATABASES={"default": stated})
django.setup()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert "ImproperlyConfigured: DATABASES['default']['COI_PROFILE']" in done.stderr
    assert "page_size" in done.stderr
