"""Tell DVC which code, and which overrides of params.yaml, stand behind each stage."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from bluelight.avls.suites import JOURNEY_SUITE, RESPONSE_SUITE
from bluelight.files.atomic import read_json, write_text
from bluelight.files.text import read_utf8
from bluelight.files.yaml_files import quote_for_dvc
from bluelight.pipeline.dag.git import keep_data_out_of_git
from bluelight.pipeline.dag.stages import STAGES
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params, flatten
from bluelight.pipeline.workspace.remembered import remembered_yaml
from bluelight.pipeline.workspace.upgrade import stage_definition, upgrade
from bluelight.shipped import shipped
from bluelight.source_code import code_hash

# By stage, its module. A change to that, or to anything that it imports, makes the stage stale.
STAGE_CODE = {stage: f"pipeline/dag/stages/{stage}.py" for stage in STAGES}


def write_versions(workspace: Workspace, overrides: Mapping[str, Any] | None = None) -> None:
    """Every command that writes begins here, so this is also where an older workspace is brought up to date."""
    _complete_params(workspace.params_file)
    quote_for_dvc(workspace.params_file)
    upgrade(workspace)
    workspace.make_folders()
    keep_data_out_of_git(workspace)
    changed = _changed_params(workspace, overrides)
    versions = _stage_versions(workspace, changed)
    _write_if_different(workspace.overrides_file, changed)
    for stage, version in versions.items():
        _write_if_different(workspace.version_file(stage), version)


def _complete_params(path: Path) -> None:
    """DVC refuses a stage whose section is missing, so add such sections, empty, to take their defaults."""
    stated = remembered_yaml(path)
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
    dag = remembered_yaml(workspace.root / "dvc.yaml")["stages"]
    versions: dict[str, dict[str, Any]] = {}
    for stage, code in STAGE_CODE.items():
        sections = stage_definition(dag[stage]).get("params", [])
        own_overrides = {key: value for key, value in changed.items() if key.split(".")[0] in sections}
        versions[stage] = {"code": code_hash(code), "overrides": own_overrides}
    # DVC cannot see the default suite, which serves where the workspace has none.
    for stage, suite in {"check": JOURNEY_SUITE, "responses": RESPONSE_SUITE}.items():
        if not (workspace.expectations / suite).exists():
            versions[stage]["suite"] = read_json(shipped("expectations") / suite)
    return versions


def _write_if_different(path: Path, content: Mapping[str, Any]) -> None:
    text = json.dumps(content, indent=2) + "\n"
    if not path.exists() or path.read_text() != text:
        write_text(path, text)
