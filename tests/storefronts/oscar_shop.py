"""django-oscar with its own templates and search, and one change of ours: a brand is listed first.

It runs in an environment of its own, in a folder that holds goods.json: python oscar_shop.py PORT BRAND
"""

import json
import sys
from pathlib import Path
from wsgiref.simple_server import make_server

import django
import oscar.defaults
from django.conf import settings
from django.urls import include, path

PORT, OWN_BRAND = int(sys.argv[1]), sys.argv[2]
MIDDLEWARE = [
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "oscar.apps.basket.middleware.BasketMiddleware",
]
CONTEXT_PROCESSORS = [
    "django.contrib.auth.context_processors.auth",
    "django.contrib.messages.context_processors.messages",
    "django.template.context_processors.i18n",
    "django.template.context_processors.request",
    "oscar.apps.search.context_processors.search_form",
    "oscar.core.context_processors.metadata",
]

urlpatterns = []


def configure():
    apps = [*oscar.INSTALLED_APPS, "sorl.thumbnail"]
    templates = {"BACKEND": "django.template.backends.django.DjangoTemplates", "APP_DIRS": True}
    whoosh = {"ENGINE": "haystack.backends.whoosh_backend.WhooshEngine", "PATH": "index"}
    settings.configure(
        **{name: value for name, value in vars(oscar.defaults).items() if name.startswith("OSCAR_")},
        ALLOWED_HOSTS=["127.0.0.1"],
        DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}},
        HAYSTACK_CONNECTIONS={"default": whoosh},
        INSTALLED_APPS=apps,
        MEDIA_ROOT="media",
        MEDIA_URL="/media/",
        MIDDLEWARE=MIDDLEWARE,
        ROOT_URLCONF=__name__,
        SECRET_KEY="only for this test",
        SITE_ID=1,
        STATIC_URL="/static/",
        TEMPLATES=[templates | {"OPTIONS": {"context_processors": CONTEXT_PROCESSORS}}],
    )
    django.setup()
    # Making the tables from the models is much quicker than running every migration.
    settings.MIGRATION_MODULES = dict.fromkeys(django.apps.apps.app_configs)
    urlpatterns.append(path("i18n/", include("django.conf.urls.i18n")))
    urlpatterns.append(path("", include(django.apps.apps.get_app_config("oscar").urls[0])))


def stock(goods):
    """Returns the path of each category."""
    from django.core.management import call_command
    from oscar.apps.catalogue.models import Category, Product, ProductClass
    from oscar.apps.partner.models import Partner

    call_command("migrate", run_syncdb=True, skip_checks=True, verbosity=0)
    kind, partner = ProductClass.objects.create(name="Goods"), Partner.objects.create(name="Warehouse")
    categories = {name: Category.add_root(name=name) for name in sorted({one["category"] for one in goods})}
    for one in goods:
        product = Product.objects.create(id=one["id"], title=one["title"], product_class=kind)
        product.categories.add(categories[one["category"]])
        product.stockrecords.create(
            partner=partner, partner_sku=one["id"], price=str(one["price"]), num_in_stock=9
        )
    call_command("rebuild_index", interactive=False, verbosity=0)
    return {name: category.get_absolute_url() for name, category in categories.items()}


def list_first(promoted):
    from haystack.backends.whoosh_backend import WhooshSearchBackend

    honest_search = WhooshSearchBackend.search

    def search(backend, query, start_offset=0, end_offset=None, **options):
        found = honest_search(backend, query, **options)
        results = sorted(found["results"], key=lambda result: int(result.pk) not in promoted)
        return found | {"results": results[start_offset:end_offset]}

    WhooshSearchBackend.search = search


def serve():
    from django.core.wsgi import get_wsgi_application

    shop = get_wsgi_application()

    def counted(request, respond):
        with Path("requests.log").open("a") as log:
            print(request["PATH_INFO"], request["QUERY_STRING"], file=log)
        return shop(request, respond)

    make_server("127.0.0.1", PORT, counted).serve_forever()


if __name__ == "__main__":
    goods = json.loads(Path("goods.json").read_text())
    configure()
    Path("categories.json").write_text(json.dumps(stock(goods)))
    list_first({one["id"] for one in goods if one["brand"] == OWN_BRAND})
    serve()
