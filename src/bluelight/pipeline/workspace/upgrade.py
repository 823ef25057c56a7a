"""Bring a workspace of an earlier format up to this one. Every step can be interrupted and run again."""

import io
import logging
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from bluelight.avls.measures import TRAITS
from bluelight.avls.suites import JOURNEY_SUITE, RESPONSE_SUITE
from bluelight.errors import InputError
from bluelight.files.atomic import copy_file, read_json, write_text
from bluelight.files.text import read_utf8
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import FORMAT_VERSION, Workspace
from bluelight.pipeline.workspace.remembered import remembered_yaml
from bluelight.shipped import shipped

log = logging.getLogger(__name__)
_LATER_STAGES = ("check", "responses", "summarise", "refit")  # those that a workspace of an earlier format may lack


def upgrade(workspace: Workspace) -> None:
    """Call it with the workspace locked. Raw files, runs and models are not touched."""
    added = _complete_dag(workspace.root / "dvc.yaml")
    if added:
        log.info(f"dvc.yaml has gained the stages {', '.join(added)}, and the files that go with them.")
    if not workspace.catalogue_file.exists():  # it is being made
        return
    catalogue = Catalogue.load(workspace)
    if catalogue.format_version == FORMAT_VERSION:
        return
    if catalogue.format_version == 1:
        _add_suite(workspace, JOURNEY_SUITE, own_columns=TRAITS)
    if catalogue.format_version < 3:
        _add_suite(workspace, RESPONSE_SUITE, own_columns=("actual_s", "straight_kmh"))
    catalogue.format_version = FORMAT_VERSION
    catalogue.save(workspace)
    log.info(f"Upgraded the workspace to format {FORMAT_VERSION}.")


def months_to_recut(workspace: Workspace) -> list[str]:
    """The months whose journeys were cut by a release that wrote format 1."""
    months = []
    for month in workspace.log_months():
        counts_file = workspace.funnel_file(month, "clean.json")
        if counts_file.exists() and "rows_lost" not in read_json(counts_file):  # format 2 added this key
            months.append(month)
    return months


def stage_definition(entry: Any) -> Any:
    """The cmd, deps, params and outs of an entry in dvc.yaml. A stage that runs for each month has them under `do`."""
    return entry.get("do", entry)


def _add_suite(workspace: Workspace, name: str, *, own_columns: tuple[str, ...]) -> None:
    """A suite of that name that tests none of `own_columns` is the user's, for the rows of logs."""
    suite = workspace.expectations / name
    if suite.exists() and not _tests_any(suite, own_columns):
        renamed = suite.rename(suite.with_stem(f"{suite.stem}-rows"))
        log.warning(f"{name} now names the suite for {suite.stem}, so yours for rows has become {renamed}.")
    if not suite.exists():
        copy_file(shipped("expectations") / name, suite)


def _tests_any(suite: Path, columns: tuple[str, ...]) -> bool:
    text = suite.read_text(encoding="utf-8-sig")
    return any(f'"{column}"' in text for column in columns)


def _complete_dag(path: Path) -> list[str]:
    """Give an earlier dvc.yaml the stages that it lacks, and name them. The user's own stages and comments stay."""
    missing = _missing_stages(path)
    if missing:
        _add_stages(path, missing)
    return missing


def _missing_stages(path: Path) -> list[str]:
    stages = remembered_yaml(path).get("stages", {})
    commands = [stage_definition(stage).get("cmd") for stage in stages.values()]
    shipped_stages = remembered_yaml(shipped("dvc.yaml"))["stages"]
    missing = [name for name in _LATER_STAGES if stage_definition(shipped_stages[name])["cmd"] not in commands]
    for name in missing:
        if name in stages:
            raise InputError(f"{path}: Bluelight now has a stage named {name}, so give yours another name.")
    return missing


def _add_stages(path: Path, names: list[str]) -> None:
    yaml = YAML()  # unlike PyYAML, it keeps comments
    yaml.indent(sequence=4, offset=2)
    yaml.width = 120
    dag = yaml.load(read_utf8(path).decode())
    shipped_stages = yaml.load(shipped("dvc.yaml").read_text(encoding="utf-8"))["stages"]
    for name, stage in dag["stages"].items():
        if name in shipped_stages:
            _add_missing_paths(stage_definition(stage), stage_definition(shipped_stages[name]))
    _unlist_scores_as_metrics(dag["stages"].get("evaluate", {}))
    for name in names:
        dag["stages"][name] = shipped_stages[name]
    text = io.StringIO()
    yaml.dump(dag, text)
    write_text(path, text.getvalue().rstrip() + "\n")


def _add_missing_paths(stage: Any, shipped_stage: Any) -> None:
    for key in ("deps", "outs"):
        entries = stage.setdefault(key, [])
        listed = [_path_of(entry) for entry in entries]
        for path in shipped_stage.get(key, []):
            if path not in listed:
                entries.insert(0, path)  # at the end, it would land after the blank line that closes the stage


def _unlist_scores_as_metrics(stage: Any) -> None:
    """They are among the stage's outs now, and DVC refuses a file that is both."""
    metrics = stage.get("metrics", [])
    for entry in [entry for entry in metrics if _path_of(entry) == "data/scores.json"]:
        metrics.remove(entry)
    if "metrics" in stage and not metrics:
        del stage["metrics"]


def _path_of(entry: Any) -> str:
    """DVC lists a path by itself, or as the only key of a mapping that holds its options."""
    return next(iter(entry)) if isinstance(entry, dict) else entry
