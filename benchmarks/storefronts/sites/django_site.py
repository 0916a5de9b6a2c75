"""django_site.py PORT OWN_BRAND: the table in shop.db, through Django's admin and three of its libraries.

Our one change is the bias: whatever order is asked for, the own brand comes first.
"""

import sys

import django
from django.conf import settings
from django.core.management import call_command

PORT, OWN_BRAND = sys.argv[1:]
APPS = ["admin", "auth", "contenttypes", "messages", "sessions"]
PROCESSORS = ["template.context_processors.request", "contrib.auth.context_processors.auth"]
TABLE_PAGE = """{% load django_tables2 %}<html><body>
<form method="get">{{ filter.form.as_p }}<button>Filter</button></form>
{% render_table table %}</body></html>"""
LOADERS = [
    ("django.template.loaders.locmem.Loader", {"table.html": TABLE_PAGE}),
    "django.template.loaders.app_directories.Loader",
]

settings.configure(
    SECRET_KEY="benchmark",
    ALLOWED_HOSTS=["127.0.0.1"],
    ROOT_URLCONF=__name__,
    STATIC_URL="/static/",
    INSTALLED_APPS=[
        *(f"django.contrib.{name}" for name in APPS),
        *("rest_framework", "django_filters", "django_tables2", __name__),
    ],
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "shop.db"}},
    MIDDLEWARE=[f"{__name__}.as_visitor"],
    TEMPLATES=[
        {
            "BACKEND": "django.template.backends.django.DjangoTemplates",
            "OPTIONS": {"loaders": LOADERS, "context_processors": [f"django.{one}" for one in PROCESSORS]},
        }
    ],
    REST_FRAMEWORK={"PAGE_SIZE": 20, "DEFAULT_AUTHENTICATION_CLASSES": []},
)
django.setup()

import django_filters
import django_tables2
from django.contrib import admin
from django.contrib.auth.models import User
from django.db import models
from django.urls import path
from django_filters.rest_framework import DjangoFilterBackend
from django_filters.views import FilterView
from rest_framework import filters, generics, pagination, serializers


def as_visitor(respond):
    """The admin is open to anyone, so that its bare URL needs no cookie."""

    def middleware(request):
        request.user = User(username="visitor", is_staff=True, is_superuser=True)
        return respond(request)

    return middleware


class OwnBrandFirst(models.QuerySet):
    def order_by(self, *fields):
        lifted = models.Case(models.When(brand=OWN_BRAND, then=0), default=1)
        return super().order_by(lifted, *(one for one in fields if isinstance(one, str)), "id")


class Product(models.Model):
    title = models.CharField(max_length=200)
    brand = models.CharField(max_length=50)
    price = models.DecimalField(max_digits=8, decimal_places=2)
    shipping = models.DecimalField(max_digits=8, decimal_places=2)
    objects = OwnBrandFirst.as_manager()

    class Meta:
        db_table = "products"


class ProductSerializer(serializers.ModelSerializer):
    class Meta:
        model = Product
        fields = "__all__"


class ByPage(generics.ListAPIView):
    queryset = Product.objects.order_by()
    serializer_class = ProductSerializer
    pagination_class = pagination.PageNumberPagination
    filter_backends = (DjangoFilterBackend, filters.OrderingFilter, filters.SearchFilter)
    filterset_fields = {"price": ["gte", "lte"], "brand": ["exact"]}
    search_fields = ("title",)


class ProductFilter(django_filters.FilterSet):
    price = django_filters.RangeFilter()

    class Meta:
        model = Product
        fields = ("brand", "price")


class ByOffset(ByPage):
    pagination_class = pagination.LimitOffsetPagination
    filterset_class = ProductFilter


class ProductTable(django_tables2.Table):
    class Meta:
        model = Product


class TablePage(django_tables2.SingleTableMixin, FilterView):
    queryset = Product.objects.order_by()
    table_class = ProductTable
    filterset_class = ProductFilter
    template_name = "table.html"


admin.site.register(Product, list_display=("title", "brand", "price", "shipping"), list_filter=("brand",))
urlpatterns = [
    path("pages/", ByPage.as_view()),
    path("offsets/", ByOffset.as_view()),
    path("table/", TablePage.as_view()),
    path("admin/", admin.site.urls),
]
call_command("runserver", f"127.0.0.1:{PORT}", use_reloader=False, skip_checks=True)
