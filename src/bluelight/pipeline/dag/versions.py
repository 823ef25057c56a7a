"""Tell DVC which code, and which overrides of params.yaml, stand behind each stage."""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from bluelight.avls.suites import JOURNEY_SUITE, RESPONSE_SUITE
from bluelight.files.atomic import read_json, write_text
from bluelight.files.text import read_utf8
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params, flatten, read_yaml
from bluelight.pipeline.workspace.upgrade import stage_definition, upgrade
from bluelight.shipped import shipped

_PACKAGE = Path(__file__).parents[2]
_COMMON = ("arrays.py", "kernels.py", "units.py", "files/times.py")
_ROUTING = ("network", "routing", "matching/drives.py")
_STAGES = "pipeline/dag/stages"
# By stage, the files and folders of the package whose change makes it stale. `_COMMON` stands behind all of them.
STAGE_CODE = {
    "network": (f"{_STAGES}/network.py", "network", "files"),
    "validate": (f"{_STAGES}/validate.py", "avls", "network/extent.py"),
    "clean": (f"{_STAGES}/clean.py", "avls", "pipeline/dag/funnel.py"),
    "check": (f"{_STAGES}/check.py", "avls/plausibility.py", "avls/suites.py"),
    "match": (
        f"{_STAGES}/match.py",
        "network",
        "matching",
        "models/sums.py",
        "models/vehicles.py",
        "evaluation/drift.py",
    ),
    "responses": (f"{_STAGES}/responses.py", "avls", "network"),
    "split": (
        f"{_STAGES}/split.py",
        "pipeline/dag/merging.py",
        "avls/responses/overlap.py",
        "matching/drives.py",
        "models/sums.py",
        "models/vehicles.py",
    ),
    "tune": (f"{_STAGES}/tune.py", *_ROUTING, "models/tuning", "models/metrics", "models/training.py"),
    "fit": (f"{_STAGES}/fit.py", *_ROUTING, "models"),
    "evaluate": (
        f"{_STAGES}/evaluate.py",
        *_ROUTING,
        "models",
        "evaluation/baselines.py",
        "evaluation/bootstrap.py",
        "evaluation/calibration.py",
        "evaluation/journeys.py",
        "evaluation/names.py",
        "evaluation/sameness.py",
        "evaluation/scores.py",
        "evaluation/slices.py",
    ),
    "refit": (f"{_STAGES}/refit.py", f"{_STAGES}/fit.py", *_ROUTING, "models"),
}


@cache
def code_hash(*names: str) -> str:
    """A hash of these files and folders of the package, and of the common ones. Line endings do not count."""
    digest = hashlib.sha256()
    for name in (*_COMMON, *names):
        for file in _source_files(_PACKAGE / name):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def _source_files(path: Path) -> list[Path]:
    return sorted(path.rglob("*.py")) if path.is_dir() else [path]


def write_versions(workspace: Workspace, overrides: Mapping[str, Any] | None = None) -> None:
    """Every command that writes begins here, so this is also where an older workspace is brought up to date."""
    _complete_params(workspace.params_file)
    upgrade(workspace)
    workspace.make_folders()
    changed = _changed_params(workspace, overrides)
    versions = _stage_versions(workspace, changed)
    _write_if_different(workspace.overrides_file, changed)
    for stage, version in versions.items():
        _write_if_different(workspace.version_file(stage), version)


def _complete_params(path: Path) -> None:
    """DVC refuses a stage whose section is missing, so add such sections, empty, to take their defaults."""
    stated = read_yaml(path)
    missing = {}
    for key, default in Params().model_dump().items():
        if key not in stated:
            missing[key] = {} if isinstance(default, dict) else default
    if missing:
        text = read_utf8(path).decode().rstrip()
        write_text(path, f"{text}\n\n{yaml.safe_dump(missing)}")


def _changed_params(workspace: Workspace, overrides: Mapping[str, Any] | None) -> dict[str, Any]:
    """By dotted key, the overrides that differ from params.yaml."""
    stated = flatten(workspace.params().model_dump(mode="json"))
    used = flatten(workspace.params(overrides).model_dump(mode="json"))
    return {key: value for key, value in used.items() if key not in stated or stated[key] != value}


def _stage_versions(workspace: Workspace, changed: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """By stage, the hash of its code, and the changed params among those that dvc.yaml says it reads."""
    dag = read_yaml(workspace.root / "dvc.yaml")["stages"]
    versions: dict[str, dict[str, Any]] = {}
    for stage, code in STAGE_CODE.items():
        sections = stage_definition(dag[stage]).get("params", [])
        own_overrides = {key: value for key, value in changed.items() if key.split(".")[0] in sections}
        versions[stage] = {"code": code_hash(*code), "overrides": own_overrides}
    # DVC cannot see the default suite, which serves where the workspace has none.
    for stage, suite in {"check": JOURNEY_SUITE, "responses": RESPONSE_SUITE}.items():
        if not (workspace.expectations / suite).exists():
            versions[stage]["suite"] = read_json(shipped("expectations") / suite)
    return versions


def _write_if_different(path: Path, content: Mapping[str, Any]) -> None:
    text = json.dumps(content, indent=2) + "\n"
    if not path.exists() or path.read_text() != text:
        write_text(path, text)
