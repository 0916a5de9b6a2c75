"""Generated goods: log-normal prices that mostly end in 99 cents, and ratings that crowd around 4.2."""

import random
from dataclasses import dataclass
from functools import lru_cache

OWN_BRAND = "Homeline"
STALE_BRAND = "Corvo"
BRANDS = ("Aster", OWN_BRAND, "Brio", STALE_BRAND, "Delmar", "Elko", "Fenn", "Gala")
BRAND_SHARES = (0.22, 0.15, 0.15, 0.13, 0.12, 0.10, 0.08, 0.05)

MEDIAN_PRICES = {"kettle": 45.0, "lamp": 30.0, "chair": 140.0, "clock": 18.0, "fridge": 620.0}
CATEGORIES = tuple(MEDIAN_PRICES)

# A material moves the price, so that a phrase which loses its first word finds cheaper goods.
PRICE_FACTORS = {"plastic": 0.7, "glass": 1.0, "steel": 1.3, "copper": 1.6}
MATERIALS = tuple(PRICE_FACTORS)


@dataclass(frozen=True)
class Product:
    id: int
    title: str
    brand: str
    category: str
    material: str
    price: float
    shipping: float
    mean_rating: float
    popularity: float

    @property
    def rating(self) -> float:
        return round(self.mean_rating, 1)

    def row(self) -> dict[str, object]:
        """The values that a page shows."""
        return {
            "id": self.id,
            "title": self.title,
            "brand": self.brand,
            "category": self.category,
            "price": self.price,
            "shipping": self.shipping,
            "rating": self.rating,
        }


@lru_cache(maxsize=32)
def generate_products(category_size: int, seed: int) -> tuple[Product, ...]:
    """Five categories, each of `category_size` rows on average. Ids count from 1."""
    rng = random.Random(f"products {seed}")
    return tuple(_product(number + 1, rng) for number in range(category_size * len(CATEGORIES)))


def _product(number: int, rng: random.Random) -> Product:
    category = rng.choice(CATEGORIES)
    material = rng.choice(MATERIALS)
    brand = rng.choices(BRANDS, BRAND_SHARES)[0]
    whole = int(MEDIAN_PRICES[category] * PRICE_FACTORS[material] * rng.lognormvariate(0, 0.55))
    cents = rng.choice((99, 99, 99, 99, 95, 49, 0, rng.randrange(100)))
    return Product(
        id=number,
        title=f"{brand} {material} {category} {rng.choice('KMSTX')}{rng.randrange(100, 1000)}",
        brand=brand,
        category=category,
        material=material,
        price=round(max(whole, 1) + cents / 100, 2),
        shipping=rng.choice((0.0, 0.0, 2.99, 4.99, 4.99, 9.99)),
        mean_rating=round(1 + 4 * rng.betavariate(6, 1.8), 2),
        popularity=rng.random(),
    )
