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
from bluelight.evaluation.report import breakdowns, charts, maps, tables
from bluelight.evaluation.scores import Scores
from bluelight.evaluation.summary import describe_scope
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
        """The entries of `drift` for the newest month."""
        return [entry for entry in self.drift if entry["month"] == max(self.months)]


def draw_figures(evidence: Evidence) -> dict[str, bytes]:
    """The report's pictures as PNG, by name."""
    model = evidence.model
    results = evidence.results
    assert model.sums is not None
    figures = {
        "methods": charts.method_bars(evidence.scores),
        "error_density": charts.error_density(results),
        "error_by_slice": breakdowns.error_by_slice(results, _centre(evidence)),
        "error_by_route": breakdowns.error_by_route(results),
        "similarity_and_calibration": charts.similarity_and_calibration(results),
        "maps": maps.draw_maps(model.network, model.sums, results),
        "tuning": charts.tuning_curve(evidence.trials, evidence.tuning.objective),
    }
    if evidence.call_flow.size:
        figures["call_flow"] = charts.call_flow(evidence.call_flow)
    if evidence.districts:
        figures["error_by_district"] = breakdowns.error_by_district(results, evidence.districts)
    return {name: to_png(figure) for name, figure in figures.items()}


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
    assert model.sums is not None
    return _template().render(
        **vars(evidence),
        pictures={name: base64.b64encode(png).decode() for name, png in figures.items()},
        coverage=tables.road_coverage(model.network, model.sums, evidence.snapped),
        funnel_lines=funnel_lines(evidence.funnel),
        scope=describe_scope(evidence.scores),
        turnout=model.added_turnout.describe(model.vehicles),
        checks=tables.row_checks(months),
        notes=sorted({note for month in months for note in month["notes"]}),
        call_steps=tables.call_steps(evidence.call_flow),
        measures=MEASURES,
        drift_of={(entry["month"], entry["measure"]): entry for entry in evidence.drift},
        drifted=[entry for entry in evidence.newest_drift if entry["drifted"]],
        start=evidence.trials.iloc[0].to_dict(),
        tuned=best_values(evidence.trials),
        min_group=charts.MIN_GROUP,
    )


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
