"""The webhook, against a server on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import NamedTuple

import pytest
from helpers import free_port

from bluelight.pipeline.release import alerts
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.sections import TrackingSettings


class Hook(NamedTuple):
    url: str
    replies: list  # (status, headers) to give in turn; after them, 200
    received: list  # (path, body)


@pytest.fixture
def hook():
    replies = []
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append((self.path, json.loads(self.rfile.read(int(self.headers["Content-Length"])))))
            status, headers = replies.pop(0) if replies else (200, {})
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield Hook(f"http://127.0.0.1:{server.server_port}/secret", replies, received)
        server.shutdown()


@pytest.fixture(autouse=True)
def waits_s(monkeypatch):
    waited = []
    monkeypatch.setattr(alerts.time, "sleep", waited.append)
    return waited


def send(url, message="It broke.\nrow 7: 51.5,-0.1", **settings):
    alerts.notify(Workspace("london"), TrackingSettings(webhook=url, **settings), "failure", message)


BODY = {"event": "failure", "workspace": "london", "text": "Bluelight failure: It broke."}


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_a_redirect_gets_the_same_post(hook, status, caplog):
    hook.replies.append((status, {"Location": "/moved"}))
    send(hook.url)
    assert hook.received == [("/secret", BODY), ("/moved", BODY)]
    assert not caplog.text


def test_a_redirect_to_another_host_is_reported_and_not_followed(hook, caplog):
    hook.replies.append((302, {"Location": hook.url.replace("127.0.0.1", "localhost")}))
    send(hook.url)
    assert len(hook.received) == 1
    assert "it redirects to http://localhost" in caplog.text


def test_a_url_may_have_an_accent(hook):
    send(f"{hook.url}/équipe")
    assert hook.received == [("/secret/%C3%A9quipe", BODY)]


def test_a_busy_server_is_tried_again_when_it_asks(hook, waits_s, caplog):
    hook.replies.extend([(503, {}), (429, {"Retry-After": "7"})])
    send(hook.url)
    assert len(hook.received) == 3
    assert waits_s == [1, 7]
    assert not caplog.text


def test_a_refusal_is_reported_once_and_without_the_url(hook, caplog):
    hook.replies.append((404, {}))
    send(hook.url)
    assert len(hook.received) == 1
    assert "status 404" in caplog.text
    assert "secret" not in caplog.text


def test_a_server_that_is_down_is_given_up_in_the_end(waits_s, caplog):
    send(f"http://127.0.0.1:{free_port()}/secret")
    assert len(waits_s) == 3
    assert "cannot be reached" in caplog.text
    assert "secret" not in caplog.text


def test_slack_and_teams_get_their_own_bodies_with_the_text_as_text(hook):
    for form in ("slack", "teams"):
        send(hook.url, "<!channel> & *co*.csv", webhook_format=form)
    slack, teams = (body for _, body in hook.received)
    assert slack == {"text": "Bluelight failure in london: &lt;!channel&gt; &amp; *co*.csv", "mrkdwn": False}
    (attachment,) = teams["attachments"]
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert attachment["content"]["body"][0]["inlines"][0]["text"].endswith("<!channel> & *co*.csv")


@pytest.mark.parametrize(
    ("host", "form"),
    [("hooks.slack.com", "slack"), ("prod-1.uksouth.logic.azure.com:443", "teams"), ("notslack.com", "json")],
)
def test_the_format_goes_by_the_host(host, form):
    assert alerts.webhook_format(TrackingSettings(webhook=f"https://{host}/x")) == form
