"""What the service sends back."""

from collections.abc import Mapping
from typing import Any

import orjson
from starlette.responses import Response


class Refusal(Exception):
    """A request that is not answered. `code` is one of OSRM's, where it has one for the case."""

    def __init__(self, code: str, message: str, *, status: int = 400, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.status = status
        self.headers = headers

    def reply(self) -> Response:
        message = str(self).encode(errors="replace").decode()  # it may quote a request that is not valid Unicode
        return json_reply({"code": self.code, "message": message}, status=self.status, headers=self.headers)


def json_reply(content: Any, *, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    """`content` may hold NumPy's arrays and numbers. NaN becomes null."""
    body = orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY)
    return Response(body, status, headers, media_type="application/json")
