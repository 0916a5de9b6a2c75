"""Small profiles and pages for the tests of readers and of the transport."""

from coi_middleware.profile import as_profile
from coi_middleware.sources.web.page import HttpPage

URL = "https://shop.example/c/kettles/"
COLUMNS = {"id": {"type": "integer"}, "price": {"type": "decimal"}}
HTML_COLUMNS = {
    "id": {"type": "integer", "path": "::attr(data-id)"},
    "price": {"type": "decimal", "path": ".price::text"},
}
# An ordinary page has a login form, a captcha, prices and the words "no products" around its rows.
FRAME = """<!doctype html><html><head><title>Kettles | Shop</title><script src="/shop.js"></script></head>
<body class="has-sidebar"><noscript>Please enable JavaScript</noscript>
<header id="top"><nav class="links"><a href="/login">Sign in</a></nav>
  <form class="dropdown"><input type="password"></form> <p>No products in the cart.</p></header>
<div class="container"><aside class="filters"><a>$20.00</a> <a>$40.00</a> <a>Red (0 results)</a></aside>
<main id="content"><h1 class="name">Kettles</h1><p hidden>No results found.</p>
<p class="blurb">Everything for the kitchen, sent on the day of your order.</p>{}</main></div>
<footer id="bottom"><form class="newsletter"><div class="g-recaptcha"></div></form></footer></body></html>"""


def api_of(columns=None, **settings):
    api = {"url": URL, "rows": "items", "columns": COLUMNS | (columns or {})} | settings
    return as_profile({"tables": {"products": {"key": "id", "api": api}}}).tables["products"].api


def html_api(columns=None, **settings):
    return api_of(HTML_COLUMNS | (columns or {}), **{"format": "html", "rows": "article.product"} | settings)


def tile(number, price=None):
    shown = price or f"${number}.50"
    return f'<article class="product" data-id="{number}"><p class="price">{shown}</p></article>'


def page_of(text, **rest):
    return HttpPage(rest.pop("url", URL), text.encode(), **rest)


def listing(content, **rest):
    return page_of(FRAME.format(content), **rest)
