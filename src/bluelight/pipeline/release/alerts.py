"""Tell someone, through the webhook, what needs their attention."""

import html
import logging
import time
from http import HTTPStatus
from typing import Any
from urllib.parse import urljoin, urlsplit

from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.sections import TrackingSettings

log = logging.getLogger(__name__)
_WAITS_S = (1, 4, 10)  # before each retry
_MAX_WAIT_S = 30
_TIMEOUT_S = 10
_MAX_REDIRECTS = 3
_FORMAT_BY_DOMAIN = {
    ".slack.com": "slack",
    ".slack-gov.com": "slack",
    ".logic.azure.com": "teams",
    ".powerplatform.com": "teams",
    ".webhook.office.com": "teams",
}


class _UndeliveredError(Exception):
    """Its message never holds the URL, which is a secret."""

    def __init__(self, reason: str, *, retry_after_s: float | None = None) -> None:
        super().__init__(reason)
        self.retry_after_s = retry_after_s  # None if another try would fare no better


def notify(workspace: Workspace, settings: TrackingSettings, event: str, message: str) -> None:
    """Only a message's first line goes, as the rest may quote rows. A webhook that fails never stops a run."""
    if not settings.webhook:
        return
    first_line, _, _ = message.partition("\n")
    body = webhook_body(webhook_format(settings), event, workspace.root.name, first_line)
    for wait_s in (*_WAITS_S, None):
        try:
            _post(settings.webhook, body)
        except _UndeliveredError as error:
            if wait_s is None or error.retry_after_s is None:
                log.warning(f"tracking.webhook did not take the {event} alert: {error}.")
                return
            time.sleep(min(max(wait_s, error.retry_after_s), _MAX_WAIT_S))
        else:
            return


def webhook_format(settings: TrackingSettings) -> str:
    if settings.webhook_format != "auto":
        return settings.webhook_format
    host = urlsplit(settings.webhook or "").hostname or ""
    return next((name for domain, name in _FORMAT_BY_DOMAIN.items() if host.endswith(domain)), "json")


def webhook_body(form: str, event: str, workspace_name: str, message: str) -> dict[str, Any]:
    if form == "json":
        return {"event": event, "workspace": workspace_name, "text": f"Bluelight {event}: {message}"}
    text = f"Bluelight {event} in {workspace_name}: {message}"
    if form == "slack":
        return {"text": html.escape(text, quote=False), "mrkdwn": False}  # or a file named <!channel> would ring all
    # A Teams workflow takes only an Adaptive Card. Unlike a TextBlock, a TextRun is not read as Markdown.
    block = {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": text}]}
    card = {"type": "AdaptiveCard", "version": "1.2", "body": [block]}
    return {
        "type": "message",
        "attachments": [{"contentType": "application/vnd.microsoft.card.adaptive", "content": card}],
    }


def _post(url: str, body: dict[str, Any]) -> None:
    """Redirects are followed here, since a library would turn the POST into a GET and drop its body."""
    import requests

    for _ in range(_MAX_REDIRECTS + 1):
        try:
            reply = requests.post(url, json=body, timeout=_TIMEOUT_S, allow_redirects=False)
        except (requests.ConnectionError, requests.Timeout):
            raise _UndeliveredError("its server cannot be reached", retry_after_s=0) from None
        except (requests.RequestException, ValueError):
            raise _UndeliveredError("it is not a usable URL") from None
        # "See other" says that the body was taken, and where a receipt can be read.
        if reply.status_code < HTTPStatus.MULTIPLE_CHOICES or reply.status_code == HTTPStatus.SEE_OTHER:
            return
        if not reply.is_redirect:
            raise _refusal(reply.status_code, reply.headers.get("Retry-After", ""))
        url = _redirected(url, reply.headers["Location"])
    raise _UndeliveredError("it redirects too often")


def _refusal(status: int, retry_after: str) -> _UndeliveredError:
    is_passing = status >= HTTPStatus.INTERNAL_SERVER_ERROR or status == HTTPStatus.TOO_MANY_REQUESTS
    wait_s = int(retry_after) if retry_after.isdecimal() else 0
    return _UndeliveredError(f"it answered with status {status}", retry_after_s=wait_s if is_passing else None)


def _redirected(url: str, location: str) -> str:
    """Only within one host, since another is most often a page to sign in on, which would answer 200."""
    target = urljoin(url, location)
    before = urlsplit(url)
    after = urlsplit(target)
    if after.hostname != before.hostname or (before.scheme, after.scheme) == ("https", "http"):
        raise _UndeliveredError(
            f"it redirects to {after.scheme}://{after.hostname}. If that is right, give the new URL"
        )
    return target
