"""The next page in a Link header, as RFC 8288 has it."""

from __future__ import annotations

import re

_PARAMETER = re.compile(r"""\s*;\s*([^\s;,=]*)\s*(?:=\s*("(?:\\.|[^"\\])*"|[^;,]*))?""")
_LINK = re.compile(rf"<([^<>]*)>((?:{_PARAMETER.pattern})*)")


def next_link(header: str) -> str | None:
    """One link may have several relations, in any letter case, and a URL may hold commas and semicolons."""
    for link in _LINK.finditer(header):
        relations = [value for name, value in _PARAMETER.findall(link[2]) if name.lower() == "rel"]
        if relations and "next" in relations[0].strip("\"' ").lower().split():
            return link[1].strip()
    return None
