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
from bluelight.evaluation.comparison import Comparison
from bluelight.evaluation.drift import MEASURES
from bluelight.evaluation.funnel import Step, funnel_lines
from bluelight.evaluation.report import charts, maps
from bluelight.evaluation.scores import Scores, describe_scope
from bluelight.models.model import Model
from bluelight.models.tuning.settings import TuneSettings
from bluelight.models.tuning.study import best_values
from bluelight.network.projection import to_metres


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that a report shows."""

    verdict: str
    comparison: Comparison
    model: Model
    results: pd.DataFrame  # of the journeys that are scored
    scores: Scores
    split: dict[str, Any]
    months: dict[str, dict[str, Any]]  # rows_in, quarantined, filtered, kept, checks, notes and measures
    funnel: list[Step]
    journey_checks: list[dict[str, Any]]
    drift: list[dict[str, Any]]
    trials: pd.DataFrame
    tuning: TuneSettings
    snapped: Bools
    districts: dict[str, shapely.Geometry]
    call_flow: pd.DataFrame  # by urgent incident, the seconds of each step; empty without an incident table
    label: str | None
    centre_lat_lon: tuple[float, float] | None


def draw_figures(evidence: Evidence) -> dict[str, bytes]:
    """The report's pictures as PNG, by name."""
    model, results = evidence.model, evidence.results
    assert model.sums is not None
    centre = (results.x.median(), results.y.median())
    if evidence.centre_lat_lon:
        x, y = to_metres(model.network.crs, *np.array(evidence.centre_lat_lon)[:, None])
        centre = (x[0], y[0])
    figures = {
        "methods": charts.method_bars(evidence.scores),
        "error_density": charts.error_density(results),
        "error_by_slice": charts.error_by_slice(results, centre),
        "error_by_route": charts.error_by_route(results),
        "similarity_and_calibration": charts.similarity_and_calibration(results),
        "maps": maps.draw_maps(model.network, model.sums, results),
        "tuning": charts.tuning_curve(evidence.trials, evidence.tuning.objective),
    }
    if evidence.call_flow.size:
        figures["call_flow"] = charts.call_flow(evidence.call_flow)
    if evidence.districts:
        figures["error_by_district"] = charts.error_by_district(results, maps.district_of(results, evidence.districts))
    return {name: to_png(figure) for name, figure in figures.items()}


def to_png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=110, metadata={"Software": None}, bbox_inches="tight")
    return stream.getvalue()


def render_report(evidence: Evidence, figures: dict[str, bytes]) -> str:
    """A page that loads nothing from outside and runs no script."""
    assert evidence.model.sums is not None
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("bluelight.evaluation.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    templates.filters["number"] = lambda value, digits=0: f"{value:,.{digits}f}"
    templates.filters["percent"] = lambda value, digits=0: f"{value:.{digits}%}"
    months = evidence.months.values()
    checks = pd.DataFrame(
        [check for month in months for check in month["checks"]], columns=["name", "outcome", "unexpected"]
    )
    return templates.get_template("page.html").render(
        **vars(evidence),
        pictures={name: base64.b64encode(png).decode() for name, png in figures.items()},
        coverage=maps.road_coverage(evidence.model.network, evidence.model.sums, evidence.snapped).to_dict("index"),
        funnel_lines=funnel_lines(evidence.funnel),
        scope=describe_scope(evidence.scores),
        turnout=evidence.model.added_turnout.describe(evidence.model.vehicles),
        checks=checks.groupby("name", sort=False).agg({"outcome": "min", "unexpected": "sum"}).to_dict("index"),
        notes=sorted({note for month in months for note in month["notes"]}),
        call_steps={
            name: steps.describe(percentiles=[0.5, 0.75, 0.95]).to_dict() for name, steps in evidence.call_flow.items()
        },
        measures=MEASURES,
        drift_of={(entry["month"], entry["measure"]): entry for entry in evidence.drift},
        drifted=[entry for entry in evidence.drift if entry["drifted"] and entry["month"] == max(evidence.months)],
        start=evidence.trials.iloc[0].to_dict(),
        tuned=best_values(evidence.trials),
        min_group=charts.MIN_GROUP,
    )
