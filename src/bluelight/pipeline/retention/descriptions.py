"""A purge, in words."""

from pathlib import Path

from bluelight.pipeline.retention.purging import Purge
from bluelight.words import counted


def describe_purge(purge: Purge, root: Path, *, dry_run: bool) -> str:
    if not purge.months and not purge.objects:
        return "No month is past retention.months, so there is nothing to purge."
    verb = "Would remove" if dry_run else "Removed"
    stores = " and ".join(["DVC's cache", *(f"the remote {name}" for name in purge.remotes)])
    lines = [f"{verb} the positions of {', '.join(purge.months) or 'the months that were purged before'}:"]
    lines += [f"  {_shown(path, root)}" for path in purge.files if path.suffix != ".dvc"]
    lines.append(f"  up to {counted(len(purge.objects), 'object')} in {stores}")
    lines += [f"  the journeys logged with the MLflow run {run_id}" for run_id in purge.runs]
    lines += [f"The other rows of {name} are kept, as they were read." for name in purge.partly_purged]
    if dry_run:
        lines.append("Nothing has been changed.")
    else:
        lines.append("The champion answers as before. The next `train` uses the other months.")
    return "\n".join(lines)


def _shown(path: Path, root: Path) -> Path:
    return path.relative_to(root) if path.is_relative_to(root) else path
