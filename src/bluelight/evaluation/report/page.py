"""Assemble the report."""

import base64
import io
from dataclasses import dataclass
from typing import Any

import jinja2
import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure

from bluelight.arrays import Bools
from bluelight.evaluation import names, summary
from bluelight.evaluation.calibration import OVERALL_LIMITS, SLICE_LIMITS, arrived_in_time
from bluelight.evaluation.comparison import Comparison
from bluelight.evaluation.drift import MEASURES, describe_drift
from bluelight.evaluation.funnel import Step, funnel_lines
from bluelight.evaluation.report import breakdowns, charts, maps, reliability, tables
from bluelight.evaluation.scores import Scores
from bluelight.models.model import Model
from bluelight.models.tuning.settings import TuneSettings
from bluelight.models.tuning.study import best_values
from bluelight.models.turnout import describe_turnout
from bluelight.network.projection import to_metres
from bluelight.progress import progress


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that a report shows."""

    verdict: str
    comparison: Comparison
    model: Model
    results: pd.DataFrame  # of the journeys that are scored
    scores: Scores
    refit: dict[str, str]  # trained_on, scored_on, scored_model_trained_on, and held_back if the refit was not used
    split: dict[str, Any]
    months: dict[str, dict[str, Any]]  # rows_in, quarantined, filtered, kept, checks, notes and measures
    funnel: list[Step]
    journey_checks: list[dict[str, Any]]
    drift: list[dict[str, Any]]
    trials: pd.DataFrame
    tuning: TuneSettings
    snapped: Bools  # by link, whether it was the nearest to any training fix
    districts: dict[str, shapely.Geometry]
    call_flow: pd.DataFrame  # by urgent incident, the seconds of each step; empty without an incident table
    label: str | None
    centre_lat_lon: tuple[float, float] | None

    @property
    def newest_drift(self) -> list[dict[str, Any]]:
        """The entries of `drift` for the newest month that has any."""
        return [entry for entry in self.drift if entry["month"] == self.drift[-1]["month"]]


def draw_figures(evidence: Evidence) -> dict[str, bytes]:
    """The report's pictures as PNG, by name."""
    model = evidence.model
    results = evidence.results
    figures = {
        "methods": charts.method_bars(evidence.scores),
        "error_density": charts.error_density(results),
        "error_by_slice": breakdowns.error_by_slice(results, _centre(evidence)),
        "error_by_route": breakdowns.error_by_route(results),
        "calibration": reliability.calibration_plots(results, evidence.scores["best"]),
        "maps": maps.draw_maps(model.network, model.sums, results),
    }
    if summary.has_route_scores(evidence.scores):
        figures["similarity"] = charts.route_similarity(results)
    if len(evidence.trials):
        figures["tuning"] = charts.tuning_curve(evidence.trials, evidence.tuning.objective)
    if evidence.call_flow.size:
        figures["call_flow"] = charts.call_flow(evidence.call_flow)
    if evidence.districts:
        figures["error_by_district"] = breakdowns.error_by_district(results, evidence.districts)
    return {name: to_png(figure) for name, figure in progress("Drawing the report", figures.items(), unit=" plots")}


def _centre(evidence: Evidence) -> tuple[float, float]:
    """In metres: the centre that params.yaml gives, or else that of the journeys."""
    if not evidence.centre_lat_lon:
        return evidence.results.x.median(), evidence.results.y.median()
    lat, lon = evidence.centre_lat_lon
    x, y = to_metres(evidence.model.network.crs, np.array([lat]), np.array([lon]))
    return x[0], y[0]


def to_png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=110, metadata={"Software": None}, bbox_inches="tight")
    return stream.getvalue()


def render_report(evidence: Evidence, figures: dict[str, bytes]) -> str:
    """A page that loads nothing from outside and runs no script."""
    model = evidence.model
    months = evidence.months.values()
    return _template().render(
        **vars(evidence),
        pictures={name: base64.b64encode(png).decode() for name, png in figures.items()},
        coverage=tables.road_coverage(model.network, model.sums, evidence.snapped),
        funnel_lines=funnel_lines(evidence.funnel),
        turnout=describe_turnout(model.turnout, model.vehicles),
        checks=tables.row_checks(months),
        notes=sorted({note for month in months for note in month["notes"]}),
        has_fixes=any("fix_interval_s" in month["measures"] for month in months),
        call_steps=tables.call_steps(evidence.call_flow),
        names=names,
        min_group=charts.MIN_GROUP,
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
