"""A shop's models, and the sliced, ordered querysets that its views might run."""

from datetime import UTC, datetime, timedelta

from django.core.paginator import Paginator
from django.db import models
from django.db.models import Avg, Case, Count, Exists, F, Max, OuterRef, Q, Subquery, Sum, When, Window
from django.db.models.functions import Abs, Coalesce, ExtractYear, Length, Lower, Now, Rank, TruncMonth


class Brand(models.Model):
    id = models.AutoField(primary_key=True)
    name = models.CharField(max_length=40)

    class Meta:
        db_table = "shop_brand"
        ordering = ("name", "id")


class Product(models.Model):
    id = models.BigAutoField(primary_key=True)
    name = models.CharField(max_length=40)
    brand = models.ForeignKey(Brand, models.CASCADE)
    price = models.DecimalField(max_digits=8, decimal_places=2)
    rating = models.FloatField(null=True)
    stock = models.IntegerField()
    active = models.BooleanField()
    added = models.DateTimeField()
    delivery = models.DurationField()
    code = models.UUIDField()
    details = models.JSONField()

    class Meta:
        db_table = "shop_product"


class Review(models.Model):
    id = models.AutoField(primary_key=True)
    product = models.ForeignKey(Product, models.CASCADE)
    stars = models.SmallIntegerField()

    class Meta:
        db_table = "shop_review"


def querysets(alias):
    """By name, a function that runs one."""
    every = Product.objects.using(alias)
    cheapest = every.order_by("price", "id")
    reviews = Review.objects.filter(product=OuterRef("pk"))
    sliced = {
        "cheapest": cheapest,
        "most expensive": every.order_by("-price", "id"),
        "newest": every.order_by("-added"),
        "by name": every.order_by("name", "id"),
        "by a flag": every.order_by("-active", "stock", "pk"),
        "by a UUID": every.order_by("code"),
        "by a duration": every.order_by("delivery", "id"),
        "by a JSON key": every.order_by("details__weight", "id"),
        "nulls last": every.order_by(F("rating").desc(nulls_last=True), "id"),
        "reversed": cheapest.reverse(),
        "filtered": cheapest.filter(active=True, stock__gt=2),
        "a range": cheapest.filter(price__range=(10, 60)),
        "either": cheapest.filter(Q(stock=0) | Q(rating__gte=4)),
        "excluded": cheapest.exclude(rating__isnull=True),
        "in a list": cheapest.filter(brand_id__in=[1, 2, 3]),
        "contains": cheapest.filter(name__icontains="lamp"),
        "a percent sign": cheapest.filter(name__startswith="100%"),
        "a pattern": cheapest.filter(name__regex="^[lm]"),
        "since a date": cheapest.filter(added__gte=datetime(2024, 6, 1, tzinfo=UTC)),
        "in a month": cheapest.filter(added__month=3),
        "on or after a day": cheapest.filter(added__date__gte="2024-05-01"),
        "older than a week": cheapest.filter(added__lt=Now() - timedelta(days=7)),
        "a JSON filter": cheapest.filter(details__weight__gt=5),
        "values": cheapest.values("name", "price"),
        "a flat list": cheapest.values_list("id", flat=True),
        "only": cheapest.only("name"),
        "select_related": cheapest.select_related("brand"),
        "prefetch_related": cheapest.prefetch_related("review_set"),
        "by a related name": every.order_by("brand__name", "price", "id"),
        "a related filter": cheapest.filter(review__stars=5).distinct(),
        "distinct values": every.values_list("stock").distinct().order_by("-stock"),
        "arithmetic": every.annotate(worth=F("price") * F("stock")).order_by("-worth", "id"),
        "a remainder": every.annotate(rest=F("stock") % 3).order_by("rest", "id"),
        "nearest": every.order_by(Abs(F("stock") - 4), "id"),
        "lower": every.order_by(Lower("name"), "id"),
        "length": every.order_by(Length("name").desc(), "id"),
        "coalesce": every.order_by(Coalesce("rating", 0.0).desc(), "id"),
        "case": every.order_by(Case(When(stock=0, then=1), default=0), "price", "id"),
        "by year": every.order_by(ExtractYear("added"), "id"),
        "most reviewed": every.annotate(n=Count("review")).order_by("-n", "id"),
        "best reviewed": every.annotate(mean=Avg("review__stars")).filter(mean__gt=2).order_by("-mean", "id"),
        "by brand": every.values("brand").annotate(n=Sum("stock"), top=Max("price")).order_by("-n", "brand"),
        "by month": every.values(month=TruncMonth("added")).annotate(n=Count("id")).order_by("month"),
        "exists": cheapest.filter(Exists(reviews)),
        "a subquery": every.annotate(s=Subquery(reviews.order_by("-id").values("stars")[:1])).order_by(
            "s", "id"
        ),
        "a window": cheapest.annotate(place=Window(Rank(), order_by="stock")),
        "the default order": Brand.objects.using(alias).all(),
    }
    return {
        **{name: lambda found=found: list(found[:5]) for name, found in sliced.items()},
        "an offset": lambda: list(cheapest[20:30]),
        "a paginator": lambda: list(Paginator(cheapest, 10).page(3)),
        "one by index": lambda: [cheapest[7]],
        "first": lambda: [every.first()],
        "latest": lambda: [every.latest("added")],
    }
