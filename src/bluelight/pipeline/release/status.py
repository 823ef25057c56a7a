"""What a workspace holds, in a few lines."""

from datetime import UTC, datetime
from pathlib import Path

from bluelight.errors import RunError
from bluelight.pipeline.tracking.registry import Registry
from bluelight.pipeline.tracking.store import connect
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace

_VERSIONS_SHOWN = 10


def describe_workspace(folder: str | Path) -> str:
    workspace = Workspace.open(folder)
    params, catalogue = workspace.params(), Catalogue.load(workspace)
    lines = [
        f"Workspace {workspace.root} ({params.timezone})",
        "",
        "Months" if catalogue.months else "No logs yet: run `bluelight ingest FILE...`.",
    ]
    for month in catalogue.months:
        files = [file for file in catalogue.of_kind("log") if month in file.rows_by_month]
        rows = sum(file.rows_by_month[month] for file in files)
        note = "  (withdrawn)" if month in catalogue.withdrawn else ""
        lines.append(f"  {month}  {rows:>11,} rows  {', '.join(file.name for file in files)}{note}")
    lines += [f"  {file.kind}: {file.name}" for file in catalogue.live if file.kind != "log"]
    if waiting := sorted(
        path.name for path in (workspace.root / params.schedule.inbox).glob("[!.]*") if path.is_file()
    ):
        lines.append(f"In the inbox: {', '.join(waiting)}")
    try:
        with connect(workspace) as client:
            registry = Registry(client, workspace, params.tracking.model_name)
            versions, aliases = registry.versions(), registry.aliases()
    except RunError as error:
        return "\n".join([*lines, "", str(error)])
    lines += ["", "Models" if versions else "No model yet: run `bluelight train`."]
    for position, version in enumerate(versions):
        names = "".join(f" @{alias}" for alias, number in aliases.items() if number == int(version.version))
        if position < _VERSIONS_SHOWN or names:
            tags, made = version.tags, datetime.fromtimestamp(version.creation_timestamp / 1000, UTC)
            later = f" Then {tags['action']}." if tags.get("action", tags.get("verdict")) != tags.get("verdict") else ""
            lines.append(
                f"  version {version.version}{names}  {made:%Y-%m-%d}  MAE {tags.get('mae_s')} s on "
                f"{tags.get('held_out')}  run {version.run_id}"
            )
            lines.append(f"    {version.description}{later}")
    return "\n".join(lines)
