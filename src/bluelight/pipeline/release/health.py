"""A workspace's state, for a monitor."""

import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from bluelight.errors import RunError
from bluelight.pipeline.release import verdicts
from bluelight.pipeline.release.last_run import last_run, newest_row_s
from bluelight.pipeline.tracking.listing import CHAMPION, list_versions
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.operating import operating_params
from bluelight.pipeline.workspace.sections import ScheduleSettings
from bluelight.units import SECONDS_PER_DAY

Findings = dict[str, str]  # by kind, a sentence
_TAGS_SHOWN = ("verdict", "action", "reason", "held_out", "trained_on", "overrides", "drift")
_WARNINGS = ("drift", "undecided", "overrides")  # the other kinds need someone to act


def workspace_health(folder: str | Path) -> dict[str, Any]:
    """docs/alerts.md lists the keys."""
    workspace = Workspace.open(folder)
    catalogue = Catalogue.load(workspace)
    run = last_run(workspace)
    params = operating_params(workspace)
    findings = _run_findings(workspace, params.schedule)
    if catalogue.purging or catalogue.objects_to_purge:
        findings["purge"] = "A purge has not finished, so some positions are still stored. Run `bluelight purge`."
    try:
        versions = _versions(workspace, params.model_name)
        findings |= _model_findings(versions)
    except RunError as error:
        versions = []
        findings["registry"] = str(error)
    problems = {kind: text for kind, text in findings.items() if kind not in _WARNINGS}
    return {
        "ok": not problems,
        "problems": problems,
        "warnings": {kind: text for kind, text in findings.items() if kind in _WARNINGS},
        "champion": next((version["version"] for version in versions if CHAMPION in version["aliases"]), None),
        "last_run": _iso(run.ended_s) if run else None,
        "newest_row": _iso(newest_row_s(workspace)) if catalogue.months else None,
        "months": catalogue.months,
        "withdrawn": catalogue.withdrawn,
        "purged": sorted(catalogue.purged),
        "versions": versions,
    }


def _iso(time_s: float) -> str:
    return datetime.fromtimestamp(time_s, UTC).isoformat(timespec="seconds")


def _versions(workspace: Workspace, model_name: str) -> list[dict[str, Any]]:
    listing = list_versions(workspace, model_name)
    return [
        {
            "version": version.number,
            "aliases": [alias for alias, number in listing.aliases.items() if number == version.number],
            "made": _iso(version.created_ms / 1000),
            "run_id": version.run_id,
            "description": version.description,
            "mae_s": float(version.tags["mae_s"]) if "mae_s" in version.tags else None,
            **{key: version.tags.get(key) for key in _TAGS_SHOWN},
        }
        for version in listing.versions
    ]


def _run_findings(workspace: Workspace, schedule: ScheduleSettings) -> Findings:
    findings = {}
    rejected = list((workspace.root / schedule.inbox / "rejected").glob("*.reason.txt"))
    if rejected:
        findings["rejected"] = f"{schedule.inbox}/rejected/ holds files that were not ingested. Mend or remove them."
    run = last_run(workspace)
    if run is None:
        return findings
    if run.failure:
        findings["failure"] = f"The last run failed: {run.failure}"
    if run.silence and newest_row_s(workspace) == run.newest_row_s:
        findings["silence"] = run.silence
    days = (time.time() - run.ended_s) / SECONDS_PER_DAY
    if days > schedule.max_days_between_runs:
        findings["overdue"] = f"No training run has ended for {days:,.0f} days. Is `bluelight schedule` running?"
    return findings


def _model_findings(versions: list[dict[str, Any]]) -> Findings:
    findings = {}
    champion = next((version for version in versions if CHAMPION in version["aliases"]), None)
    if champion is None:
        findings["no_champion"] = "There is no champion, so queries get no answer."
    elif champion["overrides"]:
        findings["overrides"] = f"The champion was made with settings that params.yaml lacks: {champion['overrides']}."
    candidates = [version for version in versions if version["action"] != verdicts.TRIED]
    if not candidates:
        return findings
    newest = candidates[0]
    if newest["drift"]:
        findings["drift"] = newest["drift"]
    if newest["action"] in (verdicts.REFUSED, verdicts.UNDECIDED):
        kind = "refusal" if newest["action"] == verdicts.REFUSED else "undecided"
        findings[kind] = f"Version {newest['version']} is {newest['action']}: {newest['reason']}."
    newer = [version for version in candidates if champion is None or version["version"] > champion["version"]]
    awaiting = next((version["version"] for version in newer if version["action"] == verdicts.AWAITING), None)
    if awaiting:
        findings["approval"] = f"Version {awaiting} awaits `bluelight promote`."
    return findings
