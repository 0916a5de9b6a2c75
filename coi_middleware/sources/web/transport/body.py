"""A reply's body, which is refused as soon as it is too large, however it is compressed."""

from __future__ import annotations

import zlib

from coi_middleware.errors import ApiError

ACCEPTED_ENCODINGS = "gzip, deflate"
_MOST_LAYERS = 3
_MOST_MEMBERS = 1_000


class Body:
    def __init__(self, max_bytes: int) -> None:
        self._max_bytes, self._data = max_bytes, bytearray()

    def add(self, chunk: bytes) -> None:
        self._data += chunk
        self._require_fit(len(self._data))

    def decoded(self, content_encoding: str) -> bytes:
        """httpx would inflate a whole chunk before we could count it."""
        data, names = bytes(self._data), [name.strip() for name in content_encoding.lower().split(",")]
        if unknown := {"br", "zstd", "compress"}.intersection(names):
            raise ApiError(f"the reply is compressed by {min(unknown)}, which was not asked for")
        layers = [name for name in names if name in ("gzip", "x-gzip", "deflate")]
        if len(layers) > _MOST_LAYERS:
            raise ApiError(f"the reply is compressed more than {_MOST_LAYERS} times over")
        for _ in layers:
            data = self._inflated(data)
        return data

    def _inflated(self, data: bytes) -> bytes:
        has_header = data[:2] == b"\x1f\x8b" or (data[:1] == b"x" and int.from_bytes(data[:2]) % 31 == 0)
        inflated = bytearray()
        for _ in range(_MOST_MEMBERS):
            if not data.strip(b"\0\r\n"):
                return bytes(inflated)
            inflater = zlib.decompressobj(zlib.MAX_WBITS | 32 if has_header else -zlib.MAX_WBITS)
            try:
                inflated += inflater.decompress(data, self._max_bytes + 1 - len(inflated))
            except zlib.error:
                break
            self._require_fit(len(inflated))
            if not inflater.eof:
                break
            data = inflater.unused_data
        raise ApiError("the reply's compression is broken, or cut short")

    def _require_fit(self, size: int) -> None:
        if size > self._max_bytes:
            raise ApiError(f"the reply is larger than max_bytes, {self._max_bytes:,}")
