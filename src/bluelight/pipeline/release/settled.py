"""Know, without starting the flow, that a run would find nothing new.

A run that ends with nothing left to do records a digest of all that it depended on. The next run is spared only if
the digest is the same. Any doubt leads to the flow, which is slow but always right.
"""

import hashlib
import logging
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bluelight.errors import InputError, RunError
from bluelight.files.atomic import read_json, write_json
from bluelight.pipeline.release import verdicts
from bluelight.pipeline.release.alerts import notify
from bluelight.pipeline.release.last_run import describe_silence, record_run
from bluelight.pipeline.release.outcome import Outcome
from bluelight.pipeline.tracking.listing import list_versions
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.operating import operating_params, params_hash
from bluelight.pipeline.workspace.remembered import remembered_yaml
from bluelight.pipeline.workspace.sections import TrackingSettings
from bluelight.shipped import shipped

log = logging.getLogger(__name__)
_RECORD = "settled.json"
_ALWAYS_WATCHED = ("data", "expectations", "dvc.lock", ".dvcignore", ".gitignore")


class _Settled(NamedTuple):
    digest: str
    paths: list[str]  # the files and folders that are watched, besides those that always are
    version: int
    run_id: str
    pushes: bool  # to a DVC remote
    data_description: str  # the funnel and its notes, which every run shows


def record_settled(workspace: Workspace, outcome: Outcome, data_description: str, *, params_at_start: str) -> None:
    """Call it with the workspace locked, after a run with no overrides that was free to promote.

    Nothing is recorded if the run has left work, or if a file was edited while it ran.
    """
    from bluelight.pipeline.dag import repo

    params = workspace.params()
    paths = repo.paths_behind_stages(workspace)
    if paths is None:
        return
    if params.report.districts:
        paths.append(str(workspace.root / params.report.districts))
    digest = _digest(workspace, paths)  # first, so that an edit shows either in it or in the checks that follow
    if params_hash(workspace) == params_at_start and not repo.plan_stages(workspace):
        pushes = params.tracking.push and repo.has_remote(workspace)
        settled = _Settled(digest, paths, outcome.version, outcome.run_id, pushes, data_description)
        write_json(workspace.private(_RECORD), settled._asdict())


def finish_if_settled(workspace: Workspace, *, promote: bool) -> Outcome | None:
    """Do all that the flow would do with nothing new. None if the flow must run. Call it with the workspace locked."""
    settled = _still_settled(workspace)
    if settled is None or (settled.pushes and not _push(workspace)):
        return None
    log.info(settled.data_description)
    if promote:
        silence = describe_silence(workspace, operating_params(workspace).schedule, nothing_new=True)
        if silence:
            tracking = remembered_yaml(workspace.params_file)["tracking"] or {}
            notify(workspace, TrackingSettings.model_validate(tracking), "silence", silence)
        record_run(workspace, silence=silence)
    sentence = verdicts.sentence_on_nothing_new(settled.version)
    return Outcome(verdicts.UNCHANGED, sentence, settled.version, settled.run_id, read_json(workspace.scores_file))


def _still_settled(workspace: Workspace) -> _Settled | None:
    inbox = workspace.root / operating_params(workspace).schedule.inbox
    if any(path.is_file() for path in inbox.glob("[!.]*")):
        return None
    # If the record is missing or damaged, or MLflow does not answer, then the flow must run and say what is wrong.
    with suppress(OSError, ValueError, TypeError, RunError):
        settled = _Settled(**read_json(workspace.state / _RECORD))
        if settled.digest == _digest(workspace, settled.paths):
            return settled
    return None


def _push(workspace: Workspace) -> bool:
    """The remote may have lost data, or gone. False if it cannot be used, which the flow will report."""
    from bluelight.pipeline.dag import repo

    try:
        return repo.push(workspace)
    except (InputError, RunError):
        return False


def _digest(workspace: Workspace, paths: list[str]) -> str:
    operating = operating_params(workspace)
    listing = list_versions(workspace, operating.model_name)
    watched = [*(workspace.root / name for name in _ALWAYS_WATCHED), shipped(""), *_dvc_files(workspace)]
    watched += map(Path, paths)
    facts = [
        str(workspace.root),  # since `paths` are absolute, a copy of the workspace would watch the original
        operating.checked,
        time.strftime("%Y-%m", time.gmtime()) if operating.retention.months else "",  # months expire only as it turns
        [(folder / ".git").exists() for folder in (workspace.root, *workspace.root.parents)],
        [version._replace(tags=dict(sorted(version.tags.items()))) for version in listing.versions],
        listing.aliases,
        [stamp for path in watched for stamp in _stamps(path)],
    ]
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _dvc_files(workspace: Workspace) -> list[Path]:
    """DVC takes stages from any folder."""
    found = []
    for folder, subfolders, names in os.walk(workspace.root):
        subfolders[:] = [name for name in subfolders if not name.startswith(".") and name != "mlruns"]
        found += [Path(folder, name) for name in names if name == "dvc.yaml" or name.endswith(".dvc")]
    return sorted(found)


def _stamps(path: Path) -> Iterator[tuple[str | int, ...]]:
    """Of a file, or of all in a folder. ctime counts too, because a copy can carry its source's old mtime."""
    if path.is_dir():
        yield (str(path),)
        for child in sorted(path.iterdir()):
            yield from _stamps(child)
    elif path.exists():
        status = path.stat()
        yield (str(path), status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns)
