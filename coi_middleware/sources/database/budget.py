"""How many statements may be sent for one of the user's."""

from __future__ import annotations

import math
from dataclasses import dataclass

QUERIES_A_PAGE = 40
_PAGES_WITHOUT_LIMIT = 10


@dataclass(frozen=True)
class Budget:
    need: int | None
    max_queries: int | None
    quota_left: int | None

    @property
    def is_stated(self) -> bool:
        return self.max_queries is not None or self.quota_left is not None

    def why_spent(self, sent: int, page_length: int | None) -> str | None:
        """Why no statement may follow the `sent`, on a source with pages of this length. None if one may."""
        if self.quota_left is not None and sent >= self.quota_left:
            return "the source's quota was spent first; open another connection, or raise the quota"
        pages = _PAGES_WITHOUT_LIMIT
        if self.need:
            pages = math.ceil(self.need / max(page_length - 1, 1)) if page_length else 1
        most = self.max_queries or QUERIES_A_PAGE * pages
        return (
            f"all {most} of max_queries were spent first; raise it in the profile" if sent >= most else None
        )
