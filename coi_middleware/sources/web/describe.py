"""A request as a line of a report."""

from __future__ import annotations

import json

from coi_middleware.profile import Api
from coi_middleware.proof.web.exchange import Call
from coi_middleware.sources.secrets import without_written_secrets
from coi_middleware.sources.web.transport.request import build_request


def describe(api: Api, call: Call) -> str:
    """Variables stay as the profile writes them."""
    place, usual = without_written_secrets(api)
    request = build_request(api, place, usual, call, safe=" \"'${}<>=:,()[]*/")
    line = f"{request.method} {request.url}"
    if request.form is not None:
        return f"{line} {request.form}"
    if request.json is None:
        return line
    # A GraphQL query is long, and is the same in every request.
    return (
        f"{line} {json.dumps(request.json['variables'] if api.graphql else request.json, ensure_ascii=False)}"
    )
