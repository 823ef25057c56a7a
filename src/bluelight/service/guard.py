"""What every request passes through: it is checked, given the model of the moment, answered or refused, and counted."""

import logging
import time
import traceback
from urllib.parse import quote

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bluelight.errors import InputError
from bluelight.service import limits
from bluelight.service.access import Access
from bluelight.service.keeper import Keeper
from bluelight.service.lanes import Lanes
from bluelight.service.monitoring import Metrics
from bluelight.service.osrm.endpoints import SERVICES, answer_osrm
from bluelight.service.replies import Refusal

log = logging.getLogger(__name__)
# As with OSRM, any page may ask its services, which change nothing. No other URL allows that.
_FOR_ANY_PAGE = [(b"access-control-allow-origin", b"*"), (b"access-control-expose-headers", b"x-model-version")]
_PREFLIGHT = {"Access-Control-Allow-Methods": "GET", "Access-Control-Allow-Headers": "Authorization, X-Requested-With"}


class Guard:
    def __init__(self, app: ASGIApp, *, keeper: Keeper, access: Access, metrics: Metrics, lanes: Lanes) -> None:
        self._lanes = lanes
        self._app = app
        self._keeper = keeper
        self._access = access
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started_s = time.perf_counter()
        served = scope.setdefault("state", {})["served"] = self._keeper.served
        service = scope["path"][1:].partition("/")[0]
        is_osrm = service in SERVICES
        own_headers = [
            (b"x-model-version", quote(served.loaded.version, safe=" ").encode()),
            (b"x-content-type-options", b"nosniff"),
            *(_FOR_ANY_PAGE if is_osrm else ()),
        ]
        status = 0

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], *own_headers]
            await send(message)

        try:
            if is_osrm and scope["method"] == "OPTIONS":
                await Response(status_code=204, headers=_PREFLIGHT)(scope, receive, send_marked)
            else:
                self._check(scope)
                answer = await answer_osrm(scope, served, self._lanes) if is_osrm else self._app
                await answer(scope, receive, send_marked)
        except Exception as error:
            refusal = _as_refusal(error)
            if not status:
                await refusal.reply()(scope, receive, send_marked)
        endpoint = service if is_osrm else getattr(scope.get("route"), "name", "other")
        self._metrics.count(endpoint, status, time.perf_counter() - started_s)

    def _check(self, scope: Scope) -> None:
        if scope["path"] == "/health":
            return
        headers = Headers(scope=scope)
        self._access.check(headers, scope["query_string"].decode("latin-1"))
        if scope["method"] in ("PUT", "DELETE", "POST") and scope["path"].startswith("/closures"):
            self._access.check_change(headers)
        if "transfer-encoding" in headers:
            raise Refusal("InvalidQuery", "Send the body with its Content-Length.", status=411)
        if int(headers.get("content-length", 0)) > limits.BODY_BYTES:
            raise Refusal("TooBig", f"A body has up to {limits.BODY_BYTES:,} bytes.", status=413)


def _as_refusal(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, InputError):
        return Refusal("InvalidValue", str(error))
    # An error's own words may hold a coordinate, so the log gets only its type and its place in the code.
    log.error(f"A request failed with {type(error).__name__}:\n{''.join(traceback.format_tb(error.__traceback__))}")
    return Refusal("InternalError", "The service failed. Its log says where.", status=500)
