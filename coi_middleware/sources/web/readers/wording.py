"""The words and markup by which pages say that nothing matches, that we are blocked, and the like."""

from __future__ import annotations

import re


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns), re.IGNORECASE)


_GOODS = (
    r"(products?|results?|items?|match(es)?|listings?|hits?|records?|entries|offers?|ads|articles?|goods)"
)
_OF_BASKET = r"(?!.{0,30}\b(cart|basket|bag|compar\w+|wish\s?list|warenkorb|panier|carrito|carrello)\b)"
NO_MATCHES = _any_of(
    # A bare "0 items" is a basket's.
    rf"(\b(no|zero)|(?<![\d.,])0(?! items?\b(?! (found|match)))) (\w+ )?{_GOODS}\b{_OF_BASKET}",
    r"\bno \w+( \w+)? (were |was )?(found|match(es|ed|ing)?)\b",
    r"\bnothing (was |to )?(found|match|show|here)",
    r"(\bnot|n['’]t|cannot|unable to) (find|match|return|yield) (any|what|products|results|items)",
    rf"\b(keine?|0) (\w+ )?(produkte|(such)?ergebnisse|treffer|artikel|anzeigen|angebote){_OF_BASKET}",
    r"\bnichts gefunden",
    rf"\b(aucune?|pas de|0) (produit|résultat|article|annonce){_OF_BASKET}",
    rf"\b(no hay|sin|ningún|no se (han )?encontr\w+|0) (producto|resultado|artículo){_OF_BASKET}",
    rf"\b(nessun|non ci sono|0) (prodott|risultat|articol){_OF_BASKET}",
    r"\b(nenhum|sem) (produto|resultado)",
    r"\bgeen (producten|resultaten|artikelen|zoekresultaten)",
    r"\b(inga|ingen) (produkter|resultat|träffar|treff)",
    r"\b(brak|nie znaleziono) (produktów|wyników)",
    r"ничего не найдено|товар\w* не найден|нет товаров|(ürün|sonuç) bulunamadı",
    r"見つかりませんでした|該当する商品[はが]|没有找到|未找到|暂无商品|결과가 없습니다",
)
BLOCK = _any_of(
    r"\b(are you|you are|you['’]re|not) (a )?(ro)?bot\b",
    r"\b(are you|you are|you['’]re) (a )?human\b",
    r"\b(solve|complete|enter)\b.{0,30}\b(captcha|security check|characters you see)",
    r"^(re|h)?captcha\b|^robot check|^just a moment|^attention required|^security check|^human verification",
    r"\baccess (to this \w+ )?(is |has been |was )?(denied|blocked)|\b(been|are|request) (\w+ )?blocked",
    r"\b(unusual|automated|suspicious) (traffic|requests|access|activity)|\btoo many requests|\brate limit",
    r"checking (your browser|if the site connection)|pardon our interruption|kein roboter|zugriff verweigert",
)
TROUBLE = _any_of(
    r"something went wrong|an? (\w+ )?error (has )?occurred|(internal|server|database) error",
    r"(temporarily|currently|service|search is) unavailable|(under|for|scheduled) maintenance",
    r"try again (later|in a)|\bpage (was )?not found|^(error )?(404|50\d)\b|ein fehler ist aufgetreten",
)
LOGIN = _any_of(r"\b(log|sign)[ -]?(in|on)\b|anmeld|connexion|se connecter|iniciar sesión|accedi|inloggen")
MUST_LOG_IN = _any_of(
    r"\b(log|sign) ?in to (continue|(see|view|browse) (the |our |this )?(products|prices|catalog|page))",
    r"\bsession (has )?expired|\bmust be (logged|signed) in",
)
LOGIN_PATH = _any_of(r"\b(log|sign)[-_]?(in|on)\b|/(auth|sso|password|anmelden|connexion)\b")
LOADING = _any_of(
    r"^loading\b.{0,20}$|\b(enable|requires?|needs?|turn on) javascript|javascript is (required|disabled)"
)
SUGGESTIONS = _any_of(
    r"(may|might) (also )?(like|be interested)|recommend|popular|best ?sell|trending|recently viewed|suggest"
)
SIDE_PARTS = _any_of(
    r"(?<![a-z])(mini-?)?(cart|basket|wish-?list|compare|sidebar|navbar|menu|dropdown|modal|footer)(?![a-z])",
    r"newsletter|cookie|facet|recommend|related|suggest|best-?sell|popular|recently|upsell|autocomplete",
)
SALE = _any_of(
    r"(?<![a-z])(sale|special|now|new|deal|final|current|reduced|discounted|promo|jetzt)(\W?price)?(?![a-z])"
)
OTHER_AMOUNTS = _any_of(
    r"ship|deliver|versand|postage|saving|month|instal|financ|member|club|loyalty|cashback|coupon|voucher",
    r"(?<![a-z])(save|off|discount|badge|unit|per|tax|vat|net|fee|deposit|used|mo)(?![a-z])",
)
_NOT_TO_PAY = r"\b(was|rrp|msrp|uvp|statt|(you )?save|sie sparen)\b:?\s*"
FORMER_OR_SAVING = _any_of(
    rf"{_NOT_TO_PAY}[A-Z]{{0,3}}[^\w\s]\s?\d[\d.,]*", rf"{_NOT_TO_PAY}\d[\d.,]*\s?([€£$%]|zł|kr\b)"
)
"""Such as "Was $20" and "Save $5", with the amount."""
LAYOUTS = _any_of(r"(^|[-_])(has|with|no|layout|page|content|main)([-_]|$)")
"""A class such as has-sidebar is on the element that holds the whole page."""
HIDING_CLASSES = frozenset({"hidden", "hide", "d-none", "is-hidden"})
CHALLENGES = (
    "[class*=captcha], [id*=captcha], [src*=captcha], [action*=aptcha], .cf-turnstile, "
    "#challenge-form, [src*='challenge-platform'], [src*='_Incapsula_']"
)
LISTS = "[class*=product], [id*=product], [class*=result], [id*=result], [class*=listing], .items, .grid"
MOUNT_POINTS = "#root, #app, #__next, #__nuxt, app-root, [data-reactroot], [ng-view], [aria-busy=true]"
