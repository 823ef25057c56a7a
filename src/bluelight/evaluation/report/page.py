"""Assemble the report."""

import base64
from typing import Any

import jinja2
import pandas as pd

from bluelight.evaluation import names, summary
from bluelight.evaluation.calibration import OVERALL_LIMITS, SLICE_LIMITS, arrived_in_time
from bluelight.evaluation.drift import MEASURES, describe_drift
from bluelight.evaluation.funnel import funnel_lines
from bluelight.evaluation.report import tables
from bluelight.evaluation.report.evidence import Evidence, Pictures
from bluelight.models.tuning.study import best_values
from bluelight.models.turnout import describe_turnout


def render_report(evidence: Evidence, pictures: Pictures) -> str:
    """A page that loads nothing from outside and runs no script."""
    model = evidence.model
    months = evidence.months.values()
    return _template().render(
        **vars(evidence),
        pictures={name: base64.b64encode(png).decode() for name, png in pictures.items()},
        coverage=tables.road_coverage(model.network, model.sums, evidence.snapped),
        funnel_lines=funnel_lines(evidence.funnel),
        turnout=describe_turnout(model.turnout, model.vehicles),
        checks=tables.row_checks(months),
        notes=sorted({note for month in months for note in month["notes"]}),
        has_fixes=any("fix_interval_s" in month["measures"] for month in months),
        call_steps=tables.call_steps(evidence.call_flow),
        names=names,
        min_group=names.MIN_GROUP,
        **_methods_section(evidence),
        **_calibration_section(evidence),
        **_drift_section(evidence),
        **_tuning_section(evidence.trials),
    )


def _methods_section(evidence: Evidence) -> dict[str, Any]:
    scores = evidence.scores
    return {
        "scope": summary.describe_scope(scores),
        "gains": summary.describe_baselines(scores),
        "remarks": [*summary.describe_sameness(scores), *summary.describe_left_out(scores)],
        "known_routes": evidence.results["best/irlf"].count(),
    }


def _calibration_section(evidence: Evidence) -> dict[str, Any]:
    results = evidence.results
    answered = results[results[f"best/{names.CHANCE}"].notna()]
    return {
        "coverage_sentences": summary.describe_coverage(evidence.scores),
        "overall_coverage": summary.overall_coverage(evidence.scores["best"]),
        "slice_coverage": tables.interval_coverage(results),
        "overall_limits": OVERALL_LIMITS,
        "slice_limits": SLICE_LIMITS,
        "answered": len(answered),
        "share_in_time": arrived_in_time(answered).mean(),
    }


def _drift_section(evidence: Evidence) -> dict[str, Any]:
    measured = {entry["measure"] for entry in evidence.drift}
    return {
        "measures": {name: heading for name, heading in MEASURES.items() if name in measured},
        "drift_of": {(entry["month"], entry["measure"]): entry for entry in evidence.drift},
        "drift_sentence": describe_drift(evidence.newest_drift),
    }


def _tuning_section(trials: pd.DataFrame) -> dict[str, Any]:
    if trials.empty:
        return {"start": {}, "tuned": {}}
    return {"start": trials.iloc[0].to_dict(), "tuned": best_values(trials)}


def _template() -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("bluelight.evaluation.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters["number"] = _number
    templates.filters["percent"] = _percent
    return templates.get_template("page.html")


def _number(value: float, digits: int = 0) -> str:
    return f"{value:,.{digits}f}"


def _percent(share: float, digits: int = 0) -> str:
    return f"{share:.{digits}%}"
