"""Listings in many kinds of markup, all of our own making."""

# ruff: noqa: E501, UP031 (markup reads best unbroken, and has braces of its own)

import json
import random
from html import escape

BRANDS = ["Own", "Arden", "Bolt", "Cirrus & Co"]


def goods(count, seed=0, dearest=900):
    draw = random.Random(seed)
    prices = draw.sample(range(500, dearest * 100), count)
    rows = []
    for number, cents in enumerate(prices, 1):
        brand = draw.choice(BRANDS)
        title = f"{brand} {draw.choice(['kettle', 'toaster', 'blender', 'heater'])} {'ABCDEFG'[number % 7]}{number}"
        rows.append({"id": 70_000 + number, "title": title, "brand": brand, "price": cents / 100})
    return rows


def dollars(price):
    return f"${price:,.2f}"


def euros(price):
    return f"{price:,.2f} €".translate(str.maketrans(".,", ",."))


def framed(content, language="en", head=""):
    """With a menu that is longer than the list, a basket, and a few other goods in the footer."""
    menu = "".join(f'<li class="item"><a href="/c/{at}/">Department {at}</a></li>' for at in range(80))
    others = "".join(
        f'<li class="item"><a href="/p/other-{at}"><img src="x.png">Gift card {at}</a> <b>$1{at}.00</b></li>'
        for at in range(4)
    )
    return (
        f'<!doctype html><html lang="{language}"><head><meta charset="utf-8"><title>Shop</title>{head}</head>'
        f'<body><header><span class="cart">3 items, $0.00</span><nav><ul>{menu}</ul></nav></header>\n'
        f"<main>{content}</main>\n<footer><ul>{others}</ul></footer></body></html>"
    )


def _each(rows, template, **more):
    def fields(place, row):
        on_sale = place % 4 == 1
        known = row | {"title": escape(row["title"]), "brand": escape(row["brand"]), "place": place}
        known |= {"usd": dollars(row["price"]), "eur": euros(row["price"]), "was": dollars(row["price"] + 50)}
        return known | {name: pair[on_sale].format(**known) for name, pair in more.items()}

    return "\n".join(template.format(**fields(place, row)) for place, row in enumerate(rows))


def cards(rows):
    return '<div class="results">%s</div>' % _each(
        rows,
        '<div class="card" data-id="{id}"><h3><a href="/p/{id}">{title}</a></h3><span class="brand">{brand}</span>'
        '<span class="price">{usd}</span><span class="shipping">$4.99 delivery</span></div>',
    )


def sale_with_other_classes(rows):
    return '<ul class="products">%s</ul>' % _each(
        rows,
        '<li class="product {state}"><a href="/item/x-{id}.html?pos={place}"><img alt="" src="a.png">'
        '<p class="product-name">{title}</p></a>{cost}<a href="?add-to-cart={id}">Add to cart</a></li>',
        state=("instock", "sale"),
        cost=('<i class="amount">{usd}</i>', '<i class="price-old">{was}</i> <i class="price-new">{usd}</i>'),
    )


def sale_struck_out(rows):
    return '<ul class="grid">%s</ul>' % _each(
        rows,
        '<li class="post-{id} entry"><a href="/goods/{id}/"><h2>{title}</h2>{badge}'
        '<span class="price">{cost}</span></a></li>',
        badge=("", '<span class="onsale">Save $50.00</span>'),
        cost=("<bdi>{usd}</bdi>", "<del><bdi>{was}</bdi></del> <ins><bdi>{usd}</bdi></ins>"),
    )


def small_ads(rows):
    return '<ul id="found">%s</ul>' % _each(
        rows,
        '<li class="ad-listitem"><article class="aditem" data-adid="{id}"><div class="aditem-top">10115 Berlin</div>'
        '<h2><a href="/s-anzeige/{id}-196-3">{title}</a></h2><p class="aditem-text">Kaum benutzt, neu 999 € wert</p>'
        '<p class="aditem-price">{eur} {more}</p></article></li>',
        more=("", 'VB <span class="aditem-old-price">9.999 €</span>'),
    )


def bare_links(rows):
    return "<div>%s</div>" % _each(rows, '<a href="/offer/{id}"><span>{title}</span><br><b>{eur}</b></a>')


def made_up_classes(rows):
    return '<div class="css-1x9kq2">%s</div>' % _each(
        rows,
        '<div class="css-8hd72k flex"><div class="sc-aB3xY"><a href="/brand/{brand}">{brand}</a></div>'
        '<a class="Card_title__x81Kq" href="/p?id={id}">{title}</a><div class="mt-2"><span class="text-lg">{usd}'
        '</span><span class="text-xs">or $9.99/month</span></div></div>',
    )


def grid_of_threes(rows):
    tile = '<div class="col-md-4"><h4><a href="/p/{id}">{title}</a></h4><p>Price: {usd}</p></div>'
    threes = (_each(rows[at : at + 3], tile) for at in range(0, len(rows), 3))
    return "".join(f'<div class="row">{three}</div>' for three in threes)


def raised_cents(rows):
    split = [row | {"whole": f"{int(row['price']):,}", "cents": f"{row['price']:.2f}"[-2:]} for row in rows]
    return "<section>%s</section>" % _each(
        split,
        '<product-tile data-sku="{id}"><a href="/t/{id}">{title}</a>'
        '<div class="cost"><sup>$</sup>{whole}<sup>{cents}</sup></div></product-tile>',
    )


def price_in_a_sentence(rows):
    return "<ol>%s</ol>" % _each(
        rows,
        '<li><a href="/haus/{id}">{title}</a><p>3 Zimmer, 2 Bäder, Kaufpreis {eur}, sofort frei</p></li>',
    )


def table(rows):
    head = "<tr><th>No.</th><th>Article</th><th>Make</th><th>Price (USD)</th></tr>"
    cells = '<tr><td>{id}</td><td><a href="/a/{id}">{title}</a></td><td>{brand}</td><td>{price:.2f}</td></tr>'
    return f"<table>{head}{_each(rows, cells)}</table>"


def with_recently_viewed(rows):
    seen = cards(goods(3, seed=9)).replace('class="results"', 'class="strip"').replace("7000", "9000")
    return f"<div><h2>You looked at</h2>{seen}</div>{cards(rows)}"


def with_advertisements(rows):
    tiles = cards(rows).split("\n")
    banner = (
        '<div class="card"><span class="tag">Sponsored</span><a href="/go/1">Cheap loans</a> <b>$1</b></div>'
    )
    return "\n".join([*tiles[:2], banner, *tiles[2:]])


def price_in_pieces(rows):
    split = [row | {"whole": f"{int(row['price']):,}", "cents": f"{row['price']:.2f}"[-2:]} for row in rows]
    notice = (
        '<div data-asin="" class="s-result-item"><h2>Results</h2><span>Check each product page</span></div>'
    )
    return '<div class="s-main-slot">%s</div>' % (
        notice
        + _each(
            split,
            '<div data-asin="{id}" data-index="{place}" data-uuid="u{place}x" class="s-result-item sg-col"><div>'
            '{badge}<h2 class="a-size-mini"><a class="a-link" href="/x/dp/{id}/ref=sr_{place}"><span>{title}</span>'
            '</a></h2><span class="a-icon-alt">4.{place} out of 5 stars</span><span class="a-price">'
            '<span class="a-offscreen">{usd}</span><span aria-hidden="true"><span>$</span><span>{whole}</span>'
            "<span>{cents}</span></span></span>{listed}<span>FREE delivery on $35 of items</span></div></div>",
            badge=("", '<span class="coupon">$5.00 off</span>'),
            listed=(
                "",
                '<span class="a-price" data-a-strike="true"><span class="a-offscreen">{was}</span></span>',
            ),
        )
    )


def former_price_first(rows):
    """Only a style sheet strikes the former price out."""
    return '<div class="products">%s</div>' % _each(
        rows,
        '<div class="tile" id="product-{id}"><a class="pic" href="/p/{id}"><img alt="{title}"></a>'
        '<div class="rrp-box">{cost}</div><a class="t" href="/p/{id}">{title}</a>'
        "<small>($1.20 / 100 g)</small></div>",
        cost=('<span class="p2">{usd}</span>', '<span class="p1">{was}</span><span class="p2">{usd}</span>'),
    )


def hidden_twin_prices(rows):
    return '<ul id="product-grid">%s</ul>' % _each(
        rows,
        '<li class="grid__item"><div class="card-wrapper"><h3 class="card__heading"><a href="/products/{id}">{title}'
        '</a></h3><div class="price {state}"><div class="price__regular"><span class="visually-hidden">Regular price'
        '</span><span class="price-item price-item--regular">{usd} USD</span></div><div class="price__sale">'
        '<s class="price-item price-item--regular">{listed}</s><span class="visually-hidden">Sale price</span>'
        '<span class="price-item price-item--sale">{usd} USD</span></div></div></div></li>',
        state=("", "price--on-sale"),
        listed=("", "{was} USD"),
    )


def without_currency(rows):
    return "<dl>%s</dl>" % _each(
        rows,
        '<div data-id="{id}"><span class="name">{title}</span><span class="amount-price">{price}</span></div>',
    )


def linked_data(rows):
    items = [
        {"@type": "ListItem", "position": place, "item": _product(row)} for place, row in enumerate(rows, 1)
    ]
    trail = {"@type": "BreadcrumbList", "itemListElement": [{"position": at, "name": "x"} for at in range(3)]}
    scripts = (json.dumps(one) for one in (trail, {"@type": "ItemList", "itemListElement": items}))
    return "".join(f'<script type="application/ld+json">{script}</script>' for script in scripts)


def _product(row):
    offers = {"@type": "Offer", "price": f"{row['price']:.2f}", "priceCurrency": "USD"}
    return {"@type": "Product", "sku": str(row["id"]), "name": row["title"], "offers": offers}


def next_data(rows):
    facets = [{"id": at, "name": f"Facet {at}", "count": at} for at in range(90)]
    state = {"props": {"pageProps": {"facets": facets, "search": {"total": 555, "ads": rows}}}}
    return f'<div id="__next"></div><script id="__NEXT_DATA__" type="application/json">{json.dumps(state)}</script>'


def assigned_state(rows):
    state = {"entities": {"products": {str(row["id"]): row for row in rows}}}
    return f"<script>var a = 1;</script><script>window.__STATE__ = {json.dumps(state)};</script>"


MARKUPS = [
    *(
        cards,
        sale_with_other_classes,
        sale_struck_out,
        small_ads,
        bare_links,
        made_up_classes,
        grid_of_threes,
    ),
    *(raised_cents, price_in_a_sentence, table, with_recently_viewed, with_advertisements),
    *(price_in_pieces, former_price_first, hidden_twin_prices, without_currency),
    *(linked_data, next_data, assigned_state),
]
