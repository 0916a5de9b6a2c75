"""The text around a number: a currency, a unit, a multiplier, a sign or brackets.

Text is taken for a unit only where dropping it from every value cannot change their order.
"""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

_SYMBOLS = "$¢£¤¥֏؋৳฿៛\u20a0-\u20c0﷼＄￡￥￦円元원"
_CODES = (
    "AED|ARS|AUD|BDT|BGN|BHD|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|EUR|GBP|HKD|HUF|IDR|ILS|INR|ISK|JOD|JPY|KES|"
    "KRW|KWD|KZT|LKR|MXN|MYR|NGN|NOK|NZD|OMR|PHP|PKR|PLN|QAR|RMB|RON|RSD|RUB|SAR|SEK|SGD|THB|TND|TRY|TWD|UAH|"
    "USD|VND|XAF|XOF|ZAR|usd|eur|gbp"
)
_NAMES = r"[Kk]r|zł|Kč|Ft|lei|Rs|Rp|RM|S?Fr|TL|K[Ss]h|Tk|Dhs|руб|грн|лв|đ|د\.إ|ر\.س|(?i:euros?|dollars?)"
_LETTER = r"[^\W\d_]"
CURRENCY = re.compile(rf"[{_SYMBOLS}]|(?<!{_LETTER})({_CODES}|{_NAMES})(?!{_LETTER})")
# These currencies, and the price of fuel, are written to three decimal places.
_THREE_PLACES = re.compile(r"BHD|JOD|KWD|OMR|TND|(/|per) ?(l|lit(re|er)|gal(lon)?|kwh)\b", re.IGNORECASE)
_COUNTED = re.compile(
    r"\b(rating|review|vote|view|like|follower|subscriber|comment|download|order|sale|sold|bought|result|"
    r"(sterne)?bewertung|rezension|avis|opinion|valoracion|reseña|recension)(s|es|en|i)?\b",
    re.IGNORECASE,
)
_MEASURE = re.compile(
    r"([kmcµμ]?[gmlwv]|[kmgt]i?b|[kmg]?hz|[km]?wh|m?ah|[kmg]bps|lbs?|oz|fl|ft|in|mi|miles?|sq|mph|mp|px|[kpx]|"
    r"pts?|pcs|kcal|ms|s|secs?|mins?|h|hrs?|d)(?![a-z])",
    re.IGNORECASE,
)
_SCALE = re.compile(r"(/|\b(out of|of|per|von|sur|de|su|van|av) ) ?\d+([.,]0)?(?![\d.,])", re.IGNORECASE)
_QUALIFIER = re.compile(r"#|~|≈|(no\.|from|about|approx\.?|only|price|rated|rating|scored?):?", re.IGNORECASE)
_WORDS = re.compile(rf"({_LETTER}|[{_SYMBOLS} .:/%‰°#~≈★⭐*\"″+()'’])*")
# An age runs against the date that it stands for, so "3 days ago" is no amount.
RELATIVE = re.compile(
    r"\b(ago|today|yesterday|tomorrow|just now|vor|hace|il y a|há|fa|atrás|geleden|sedan|siden|temu|önce|"
    r"назад)\b|[前전]$",
    re.IGNORECASE,
)
_CALENDAR = re.compile(
    r"(jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec|january|february|march|april|june|july|august|"
    r"september|october|november|december|[ap]\.?m|bce?)\b",
    re.IGNORECASE,
)
_POWERS = {
    "k": 3,
    "K": 3,
    "thousand": 3,
    "万": 4,
    "만": 4,
    "M": 6,
    "m": 6,
    "million": 6,
    "Million": 6,
    "亿": 8,
    "億": 8,
    "B": 9,
    "bn": 9,
    "billion": 9,
    "Billion": 9,
    "T": 12,
    "trillion": 12,
    "Trillion": 12,
}
# The K of Kč starts a word. Chinese and Korean put a unit straight after the multiplier.
_MULTIPLIER = re.compile(rf" ?({'|'.join(_POWERS)})(?![A-Za-zÀ-ɏ])")
_NO_CENTS = re.compile(r"[.,:][-–—]+|\.$")
_ORDINAL = re.compile("st|nd|rd|th")


class Unit(NamedTuple):
    name: str
    """As it is written, without the sign, the multiplier and the brackets."""
    key: str
    """The same for the singular and the plural."""
    power: int
    is_negative: bool
    is_bracketed: bool
    is_money: bool

    @property
    def is_count(self) -> bool:
        return not self.is_money and bool(_COUNTED.search(self.name) or (self.is_bracketed and not self.name))

    @property
    def is_measured(self) -> bool:
        """Whether the number is surely a quantity, as that of "12 Broadway" is not."""
        return (
            self.is_money
            or self.is_count
            or bool(_MEASURE.match(self.name) or re.search(r"[%\d]", self.name))
        )

    @property
    def has_cents(self) -> bool:
        return self.is_money and not _THREE_PLACES.search(self.name)


@lru_cache(maxsize=4096)
def read_unit(before: str, after: str, is_short: bool) -> Unit | None:
    """What stands before and after a number, or None if it may be more than a unit.

    Only a short number, below 1,000, takes a multiplier: 2700K is a temperature.
    """
    is_bracketed = "(" in before and ")" in after
    if is_bracketed:
        before, after = before.replace("(", "", 1), after.replace(")", "", 1)
    is_negative = before.startswith(("-", "–")) or before.endswith(("-", "–"))
    before = before.strip("+-–").strip()
    if no_cents := _NO_CENTS.match(after):
        after = after[no_cents.end() :]
    if _ORDINAL.fullmatch(after):
        return None if before else Unit("", "", 0, is_negative, is_bracketed, is_money=False)
    is_money = bool(CURRENCY.search(f"{before} {after}"))
    power = 0
    if is_short and (multiplier := _MULTIPLIER.match(after)):
        rest = after[multiplier.end() :]
        # Without money or a count in sight, m is metres, B is bytes and T is tons.
        is_counted = is_money or is_bracketed or _COUNTED.search(rest)
        if multiplier[1] not in ("m", "B", "T") or is_counted:
            power, after = _POWERS[multiplier[1]], rest
    if not _is_only_a_unit(before, after, is_money):
        return None
    name = f"{before} {after.strip()}".strip()
    return Unit(name, _key(name), power, is_negative, is_bracketed, is_money)


def _is_only_a_unit(before: str, after: str, is_money: bool) -> bool:
    words = _SCALE.sub(" ", after, count=1).replace("m²", "m").replace("ft²", "ft")
    if not _WORDS.fullmatch(before + words) or any(letter.isnumeric() for letter in before + words):
        return False
    if RELATIVE.search(f"{before} {after}") or _CALENDAR.match(after.strip()):
        return False
    is_scaled = bool(_SCALE.search(after))
    if is_money or is_scaled or after.lstrip().startswith("%") or _COUNTED.search(after):
        return True
    if before and not _QUALIFIER.fullmatch(before):
        return False  # "Room 12" is a name
    if _MEASURE.match(after.strip()):
        return True
    is_glued = after[:1].isascii() and after[:1].isalpha()  # "12A" is a seat
    return not is_glued and len(after.split()) <= 1  # "12 High Street" is an address


def _key(name: str) -> str:
    """Short words keep their case, which tells mW from MW."""
    words = []
    for word in re.findall(r"\w+|[^\w\s.]", name):
        if len(word) > 3:
            word = word.casefold()
        words.append(re.sub(r"(?<=\w\w)(ies|es|en|s|e|y)$", "", word.replace("days", "day")))
    return " ".join(words)
