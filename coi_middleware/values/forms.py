"""Values that are quantities or dates, in a form that cannot be read for certain."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable

from coi_middleware.values.cells import Cell, Doubt, stray_word, tidy
from coi_middleware.values.days import MONTH, WEEKDAY
from coi_middleware.values.units import CURRENCY, RELATIVE

_LONGEST = 60  # a longer value is prose, whatever numbers it holds
_NUMBER = re.compile(r"\d+(?:[.,]\d+)*")
_RANGE = re.compile(r"\W*\d[\d.,:]* ?\D{0,3}? ?(-|–|—|~|to|bis) ?\D{0,4}\d[\d.,:]*\D{0,12}")
_DATED = re.compile(
    rf"\b({MONTH})\b\W{{0,2}}\d|\d(st|nd|rd|th)?\W{{0,2}}({MONTH})\b|\d:\d\d|\d/\d+/\d", re.IGNORECASE
)
_WORDED = re.compile(
    rf"({MONTH}|{WEEKDAY})\.?|[★☆⭐½\ufe0f]+"
    r"|(zero|one|two|three|four|five|six|seven|eight|nine|ten)([ _].*)?"
    rf"|({MONTH})\d{{2,6}}|q[1-4](\W|\W?20)\d\d"  # Dec24 and Q4-24
    r"|[^\W\d_]+\.? ((19|20)\d\d|\d\d?[.,]\d)",  # Dezember 2024, and Superb 9.1
    re.IGNORECASE,
)
_IDENTIFIER = re.compile(
    # A10 and SKU-123. But not N1,299, a currency such as R or S/, or a sign in the wrong code page.
    r"(?!(R|SR|S/\.?|Bs\.?|â\D+)\d+$)[^\W\d_](?!.*\d[.,]\d)\S*"
    r"|0\d+"
    r"|(?=.*[A-Za-z].*\d)([0-9A-Z]{6,}|[0-9a-f-]{8,})"  # a parcel's number, or a hash
)


def is_quantity(text: str) -> bool:
    """Whether a value is surely a price, a range or a date of some kind."""
    text = tidy(text)
    if len(text) > _LONGEST:
        return False
    if not _NUMBER.search(text):
        return bool(RELATIVE.fullmatch(text) or text.endswith(" ago"))
    return any(pattern.search(text) for pattern in (RELATIVE, CURRENCY, _DATED)) or _is_range(text)


def _is_range(text: str) -> bool:
    return bool(_RANGE.fullmatch(text)) and not re.fullmatch(r"\d{4}-\d\d", text)


def missorted(cells: Iterable[Cell]) -> list[Cell]:
    """The cells that may be names, but that text order would put wrongly if they are not.

    "Size 9" and "Size 10" are such cells. "Size 8" and "Size 9" are not, since both orders agree.
    """
    found = []
    by_lead: dict[str, list[tuple[Cell, str]]] = defaultdict(list)
    for cell in cells:
        text = tidy(cell.text)
        if _WORDED.fullmatch(text):
            found.append(cell)
        elif (number := _NUMBER.search(text)) and not _IDENTIFIER.fullmatch(text):
            lead = re.sub(r"[\W_]", "", text[: number.start()])
            by_lead[lead].append((cell, re.sub(r"\d", "9", text)))
    for members in by_lead.values():
        outlines = {outline for _, outline in members}
        outline = members[0][1]
        # With several numbers, the first need not be the one that counts most, unless it is a year.
        is_aligned = len(outlines) == 1 and (outline.startswith("9999-") or _is_one_number(outline))
        if len(members) > 1 and not is_aligned:
            found += [cell for cell, _ in members]
    return found


def _is_one_number(outline: str) -> bool:
    return len(_NUMBER.findall(outline)) == 1 and "-9" not in outline


def unreadable(cell: Cell, expected: str) -> Doubt:
    """Why a value is not the `expected` kind, with the advice that fits its form."""
    text = tidy(cell.text)
    if RELATIVE.search(text):
        return Doubt(cell, "depends on when it was recorded: write the date in the file, as 2024-01-31")
    if text == "#DIV/0!" or not any(letter.isnumeric() for letter in text):
        return stray_word(cell, expected)
    if _is_range(text):
        return Doubt(cell, "is a range: write in the file the one end that the source sorts by")
    if _DATED.search(text):
        return Doubt(cell, "is not a clear date or time: write it in the file as 2024-01-31 13:30:00")
    return Doubt(cell, f"is not a plain {expected}: write just the {expected} in the file")
