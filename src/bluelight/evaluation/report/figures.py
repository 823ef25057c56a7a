"""Draw the report's figures."""

import io

import numpy as np
from matplotlib.figure import Figure

from bluelight.evaluation import summary
from bluelight.evaluation.report import breakdowns, charts, maps, reliability
from bluelight.evaluation.report.evidence import Evidence, Findings, Pictures
from bluelight.network.projection import to_metres


def map_pictures(evidence: Evidence) -> Pictures:
    return {"maps": to_png(maps.draw_maps(evidence.model.network, evidence.model.sums, evidence.results))}


def chart_pictures(findings: Findings) -> Pictures:
    results = findings.results
    figures = {
        "methods": charts.method_bars(findings.scores),
        "error_density": charts.error_density(results),
        "error_by_slice": breakdowns.error_by_slice(results, _centre(findings)),
        "error_by_route": breakdowns.error_by_route(results),
        "calibration": reliability.calibration_plots(results, findings.scores["best"]),
    }
    if summary.has_route_scores(findings.scores):
        figures["similarity"] = charts.route_similarity(results)
    if len(findings.trials):
        figures["tuning"] = charts.tuning_curve(findings.trials, findings.tuning.objective)
    if findings.call_flow.size:
        figures["call_flow"] = charts.call_flow(findings.call_flow)
    if findings.districts:
        figures["error_by_district"] = breakdowns.error_by_district(results, findings.districts)
    return {name: to_png(figure) for name, figure in figures.items()}


def _centre(findings: Findings) -> tuple[float, float]:
    """In metres: the centre that params.yaml gives, or else that of the journeys."""
    if not findings.centre_lat_lon:
        return findings.results.x.median(), findings.results.y.median()
    lat, lon = findings.centre_lat_lon
    x, y = to_metres(findings.crs, np.array([lat]), np.array([lon]))
    return x[0], y[0]


def to_png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=110, metadata={"Software": None}, bbox_inches="tight")
    return stream.getvalue()
