"""Tell someone when a run fails or a model is refused."""

import json
import logging
import urllib.request
from http.client import HTTPException

from bluelight.pipeline.workspace.folder import Workspace

log = logging.getLogger(__name__)


def notify(workspace: Workspace, url: str | None, event: str, message: str) -> None:
    """POST `event`, `workspace` and `text`. Only a message's first line goes, as the rest may quote rows."""
    if not url:
        return
    first_line, _, _ = message.partition("\n")
    body = {"event": event, "workspace": workspace.root.name, "text": f"Bluelight {event}: {first_line}"}
    request = urllib.request.Request(url, data=json.dumps(body).encode(), headers={"Content-Type": "application/json"})
    try:
        urllib.request.urlopen(request, timeout=10).close()
    except (OSError, HTTPException) as error:
        log.warning(f"tracking.webhook could not be called: {error}")
