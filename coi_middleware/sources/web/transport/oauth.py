"""A token for OAuth 2.0 client credentials (RFC 6749, section 4.4), renewed before it expires."""

from __future__ import annotations

import math
import re
import time
from base64 import b64encode
from collections.abc import Mapping
from urllib.parse import quote_plus, urlencode

from coi_middleware.errors import ApiError
from coi_middleware.profile.api_transport import OAuth
from coi_middleware.sources.secrets import Secrets
from coi_middleware.sources.web.page import HttpPage
from coi_middleware.sources.web.readers.json_values import excerpt, parse_json
from coi_middleware.sources.web.transport.request import Request
from coi_middleware.sources.web.transport.retries import Attempts
from coi_middleware.sources.web.transport.steps import Flow

_RENEW_EARLY = 30.0  # seconds, or a tenth of a shorter life


class AccessToken:
    def __init__(self, oauth: OAuth, secrets: Secrets) -> None:
        self._secrets = secrets
        self.url = secrets.expand_url(oauth.token_url)
        self._id, self._secret = secrets.expand([oauth.client_id, oauth.client_secret])
        scope = {"scope": oauth.scope} if oauth.scope else {}
        self._fields = secrets.expand({"grant_type": "client_credentials"} | scope | oauth.params)
        self._is_secret_in_body = False
        self._header, self._renew_at = "", -math.inf

    @property
    def is_fresh(self) -> bool:
        return time.monotonic() < self._renew_at

    def forget(self) -> None:
        self._renew_at = -math.inf

    def header(self, attempts: Attempts) -> Flow[str]:
        """The value of Authorization."""
        if not self.is_fresh:
            try:
                self._keep((yield from self._ask(attempts)))
            except ApiError as error:
                # With no status, since that would be taken for the search's own: a 404 is not "no match".
                raise ApiError(f"no OAuth token was had from token_url: {error}") from None
        return self._header

    def _ask(self, attempts: Attempts) -> Flow[HttpPage]:
        page = yield from attempts.send(self._request())
        if page.status in (400, 401, 403) and not self._header:
            # The standard prefers the header, and many servers take only the body.
            self._is_secret_in_body = not self._is_secret_in_body
            page = yield from attempts.send(self._request())
        if not 200 <= page.status < 300:
            raise ApiError(
                f"it answered {page.status} with {excerpt(page)}; check client_id and client_secret"
            )
        return page

    def _request(self) -> Request:
        fields, headers = dict(self._fields), {"Accept": "application/json"}
        if self._is_secret_in_body:
            fields |= {"client_id": self._id, "client_secret": self._secret}
        else:
            pair = f"{quote_plus(self._id)}:{quote_plus(self._secret)}"
            headers["Authorization"] = f"Basic {b64encode(pair.encode()).decode()}"
        return Request("POST", self.url, form=urlencode(fields), headers=headers)

    def _keep(self, page: HttpPage) -> None:
        try:
            reply = parse_json(page)
        except ApiError:
            reply = None  # The error would quote a token that is not yet known to be one.
        token = reply.get("access_token") if isinstance(reply, Mapping) else None
        if not isinstance(token, str) or not re.fullmatch(r"[!-~]+", token):
            raise ApiError("its reply is not JSON with an access_token")
        self._header = f"Bearer {token}"
        self._secrets.add_authorization(self._header)
        try:
            life = float(reply.get("expires_in"))
        except (TypeError, ValueError, OverflowError):
            life = math.inf  # A 401 will tell.
        self._renew_at = time.monotonic() + life - min(_RENEW_EARLY, life / 10)
