"""What a workspace holds, in a few lines."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from bluelight.errors import RunError
from bluelight.pipeline.tracking.registry import open_registry
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace

_VERSIONS_SHOWN = 10
_MONTHLY_KINDS = {"log": "rows", "responses": "responses"}  # and what their rows are called


def describe_workspace(folder: str | Path) -> str:
    workspace = Workspace.open(folder)
    params = workspace.params()
    catalogue = Catalogue.load(workspace)
    lines = [
        f"Workspace {workspace.root} ({params.timezone})",
        "",
        *_file_lines(catalogue),
        *_inbox_lines(workspace.root / params.schedule.inbox),
        "",
        *_model_lines(workspace),
    ]
    return "\n".join(lines)


def _file_lines(catalogue: Catalogue) -> list[str]:
    lines = ["Months" if catalogue.months else "No logs yet: run `bluelight ingest FILE...`."]
    for month in catalogue.months:
        note = "  (withdrawn)" if month in catalogue.withdrawn else ""
        for kind, noun in _MONTHLY_KINDS.items():
            files = [file for file in catalogue.of_kind(kind) if month in file.rows_by_month]
            if files:
                rows = sum(file.rows_by_month[month] for file in files)
                names = ", ".join(file.name for file in files)
                lines.append(f"  {month}  {rows:>11,} {noun}  {names}{note}")
    lines += [f"  {file.kind}: {file.name}" for file in catalogue.live if file.kind not in _MONTHLY_KINDS]
    return lines


def _inbox_lines(inbox: Path) -> list[str]:
    waiting = sorted(path.name for path in inbox.glob("[!.]*") if path.is_file())
    return [f"In the inbox: {', '.join(waiting)}"] if waiting else []


def _model_lines(workspace: Workspace) -> list[str]:
    """The newest versions, and any older one that has an alias."""
    try:
        with open_registry(workspace) as registry:
            versions = registry.versions()
            aliases = registry.aliases()
    except RunError as error:
        return [str(error)]
    if not versions:
        return ["No model yet: run `bluelight train`."]
    lines = ["Models"]
    for position, version in enumerate(versions):
        own_aliases = [alias for alias, number in aliases.items() if number == int(version.version)]
        if position < _VERSIONS_SHOWN or own_aliases:
            lines += _version_lines(version, own_aliases)
    return lines


def _version_lines(version: Any, aliases: list[str]) -> list[str]:
    tags = version.tags
    names = "".join(f" @{alias}" for alias in aliases)
    made = datetime.fromtimestamp(version.creation_timestamp / 1000, UTC)
    score = f"MAE {tags.get('mae_s')} s on {tags.get('held_out')}"
    overruled = "action" in tags and tags["action"] != tags.get("verdict")
    sequel = f" Then {tags['action']}." if overruled else ""
    lines = [
        f"  version {version.version}{names}  {made:%Y-%m-%d}  {score}  run {version.run_id}",
        f"    {version.description}{sequel}",
    ]
    if "trained_on" in tags:
        lines.append(f"    It learned from {tags['trained_on']}.")
    return lines
