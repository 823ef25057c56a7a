"""Who may ask what."""

import base64
import hmac
import ipaddress
from dataclasses import dataclass
from urllib.parse import parse_qs, urlsplit

from starlette.datastructures import Headers

from bluelight.service.replies import Refusal

TOKEN_VARIABLE = "BLUELIGHT_TOKEN"
_CHALLENGE = {"WWW-Authenticate": 'Basic realm="Bluelight: the token is the password"'}


@dataclass(frozen=True)
class Access:
    token: str | None = None
    needs_token: bool = False  # for every request, and not only to change closures
    hosts: tuple[str, ...] | None = ()  # the names that it may be called by, besides loopback's; None for any

    def check(self, headers: Headers, query: str) -> None:
        if self.needs_token:
            offered = [_bearer(headers), _password(headers), *parse_qs(query.replace("+", "%2B")).get("token", [])]
            if not any(map(self._is_token, offered)):
                raise Refusal("Unauthorized", "This service needs its token.", status=401, headers=_CHALLENGE)
        elif self.hosts is not None:
            # Another site's page could otherwise reach us by pointing its own name at this machine.
            host = _host_name(headers.get("host", "localhost"))
            if not is_loopback(host) and host not in self.hosts:
                raise Refusal("Forbidden", "The service does not go by that name. See --allow-host.", status=403)

    def check_change(self, headers: Headers) -> None:
        """A browser sends a remembered password by itself, to any page's request. It never so sends a bearer token."""
        if self.token is None:
            message = f"Closures can be changed only if the service starts with a token in {TOKEN_VARIABLE}."
            raise Refusal("Forbidden", message, status=403)
        if not self._is_token(_bearer(headers)):
            message = "To change closures, send the header Authorization: Bearer, with the token."
            raise Refusal("Unauthorized", message, status=401, headers={"WWW-Authenticate": "Bearer"})
        if "origin" in headers and headers["origin"].partition("://")[2] != headers.get("host"):
            raise Refusal("Forbidden", "Another site's page may not change closures.", status=403)

    def _is_token(self, offered: str) -> bool:
        return self.token is not None and hmac.compare_digest(offered.encode(), self.token.encode())


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _host_name(header: str) -> str:
    try:
        return urlsplit(f"//{header}").hostname or ""
    except ValueError:
        return ""


def _credentials(headers: Headers, scheme: str) -> str:
    given, _, credentials = headers.get("authorization", "").partition(" ")
    return credentials.strip() if given.lower() == scheme else ""


def _bearer(headers: Headers) -> str:
    return _credentials(headers, "bearer")


def _password(headers: Headers) -> str:
    try:
        return base64.b64decode(_credentials(headers, "basic")).decode().partition(":")[2]
    except ValueError:
        return ""
