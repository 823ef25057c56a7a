"""What a workspace holds, in a few lines."""

from pathlib import Path
from typing import Any

from bluelight.pipeline.release.health import workspace_health
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.operating import operating_params

_VERSIONS_SHOWN = 10
_MONTHLY_KINDS = {"log": "rows", "responses": "responses"}  # and what their rows are called
_SHOWN_WITH_THE_MODELS = ("registry", "no_champion", "refusal", "undecided", "overrides")


def describe_workspace(folder: str | Path) -> str:
    workspace = Workspace.open(folder)
    params = operating_params(workspace)
    health = workspace_health(folder)
    findings = health["problems"] | health["warnings"]
    notes = [text for kind, text in findings.items() if kind not in _SHOWN_WITH_THE_MODELS]
    lines = [
        f"Workspace {workspace.root} ({params.timezone})",
        "",
        *_file_lines(Catalogue.load(workspace)),
        *_inbox_lines(workspace.root / params.schedule.inbox),
        "",
        *([findings["registry"]] if "registry" in findings else _model_lines(health["versions"])),
        *(["", *notes] if notes else []),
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
    if catalogue.purged:
        lines.append(f"  purged: {', '.join(sorted(catalogue.purged))}")
    lines += [f"  {file.kind}: {file.name}" for file in catalogue.live if file.kind not in _MONTHLY_KINDS]
    return lines


def _inbox_lines(inbox: Path) -> list[str]:
    waiting = sorted(path.name for path in inbox.glob("[!.]*") if path.is_file())
    return [f"In the inbox: {', '.join(waiting)}"] if waiting else []


def _model_lines(versions: list[dict[str, Any]]) -> list[str]:
    """The newest versions, and any older one that has an alias."""
    if not versions:
        return ["No model yet: run `bluelight train`."]
    lines = ["Models"]
    for position, version in enumerate(versions):
        if position < _VERSIONS_SHOWN or version["aliases"]:
            lines += _version_lines(version)
    return lines


def _version_lines(version: dict[str, Any]) -> list[str]:
    names = "".join(f" @{alias}" for alias in version["aliases"])
    date, _, _ = version["made"].partition("T")
    score = f"MAE {version['mae_s']} s on {version['held_out']}"
    sequel = f" Then {version['action']}." if version["action"] not in (None, version["verdict"]) else ""
    lines = [
        f"  version {version['version']}{names}  {date}  {score}  run {version['run_id']}",
        f"    {version['description']}{sequel}",
    ]
    if version["trained_on"]:
        lines.append(f"    It learned from {version['trained_on']}.")
    if version["overrides"]:
        lines.append(f"    It was made with overrides: {version['overrides']}.")
    return lines
