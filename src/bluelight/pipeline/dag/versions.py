"""Tell DVC which code, and which overrides of params.yaml, stand behind each stage."""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from bluelight.avls.suites import JOURNEY_SUITE
from bluelight.files.atomic import read_json, write_text
from bluelight.files.text import read_utf8
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params, flatten, read_yaml
from bluelight.pipeline.workspace.upgrade import upgrade
from bluelight.shipped import shipped

_PACKAGE = Path(__file__).parents[2]
_COMMON = ("arrays.py", "kernels.py", "units.py", "files/times.py")
_MODELS = ("network", "routing", "matching/drives.py", "models")
STAGE_CODE = {
    "network": ("network", "files"),
    "validate": ("avls", "network/extent.py", "pipeline/dag/stages/months.py"),
    "clean": ("avls", "pipeline/dag/funnel.py", "pipeline/dag/stages/months.py"),
    "check": ("avls/plausibility.py", "avls/suites.py", "pipeline/dag/stages/check.py"),
    "match": (
        "network",
        "matching",
        "models/sums.py",
        "models/vehicles.py",
        "evaluation/drift.py",
        "pipeline/dag/stages/months.py",
    ),
    "split": ("matching/drives.py", "models/sums.py", "models/vehicles.py", "pipeline/dag/stages/split.py"),
    "tune": (
        "network",
        "routing",
        "matching/drives.py",
        "models/tuning",
        "models/metrics",
        "models/training.py",
        "pipeline/dag/stages/learning.py",
    ),
    "fit": (*_MODELS, "pipeline/dag/stages/learning.py"),
    "evaluate": (*_MODELS, "evaluation/journeys.py", "evaluation/scores.py", "pipeline/dag/stages/learning.py"),
}


@cache
def code_hash(*names: str) -> str:
    digest = hashlib.sha256()
    for path in (_PACKAGE / name for name in (*_COMMON, *names)):
        for file in sorted(path.rglob("*.py")) if path.is_dir() else [path]:
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def write_versions(workspace: Workspace, overrides: Mapping[str, Any] | None = None) -> None:
    """Every command that writes begins here, so this is also where an older workspace is brought up to date."""
    _complete_params(workspace.root / "params.yaml")
    upgrade(workspace)
    stated, used = (flatten(workspace.params(given).model_dump(mode="json")) for given in (None, overrides))
    changed = {key: value for key, value in used.items() if key not in stated or stated[key] != value}
    stages = read_yaml(workspace.root / "dvc.yaml")["stages"]
    contents: dict[str, Any] = {"overrides": changed}
    for name, code in STAGE_CODE.items():
        sections = stages[name].get("do", stages[name]).get("params", [])
        own = {key: value for key, value in changed.items() if key.split(".")[0] in sections}
        contents[name] = {"code": code_hash(*code), "overrides": own}
    # DVC cannot see the default suite, which serves where the workspace has none.
    if not (workspace.root / "expectations" / JOURNEY_SUITE).exists():
        contents["check"]["suite"] = read_json(shipped("expectations") / JOURNEY_SUITE)
    for name, content in contents.items():
        path, text = workspace.data / "versions" / f"{name}.json", json.dumps(content, indent=2) + "\n"
        if not path.exists() or path.read_text() != text:
            write_text(path, text)


def _complete_params(path: Path) -> None:
    """DVC refuses a stage whose section is missing, so add such sections, empty, to take their defaults."""
    stated, defaults = read_yaml(path), Params().model_dump()
    missing = {key: {} if isinstance(value, dict) else value for key, value in defaults.items() if key not in stated}
    if missing:
        write_text(path, read_utf8(path).decode().rstrip() + "\n\n" + yaml.safe_dump(missing))
