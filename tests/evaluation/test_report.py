import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from without_gps import as_responses, fit_quickly

import bluelight
from bluelight.evaluation.comparison import compare_with_champion
from bluelight.evaluation.contenders import Contender
from bluelight.evaluation.drift import DriftSettings, find_drift
from bluelight.evaluation.gate_checks import GateSettings
from bluelight.evaluation.report import maps
from bluelight.evaluation.report.breakdowns import error_by_district
from bluelight.evaluation.report.evidence import Evidence
from bluelight.evaluation.report.figures import chart_pictures, map_pictures, to_png
from bluelight.evaluation.report.page import render_report
from bluelight.evaluation.scores import scored_journeys
from bluelight.evaluation.summary import format_run
from bluelight.matching.drives import Drives
from bluelight.models.training import NO_TRIALS
from bluelight.models.tuning.settings import TuneSettings
from bluelight.network.road_types import RoadType

REFIT = {"trained_on": "780 journeys", "scored_model_trained_on": "520 journeys", "scored_on": "260 journeys"}
NO_FIXES = {"journeys": 260}
WITH_FIXES = NO_FIXES | {"fix_interval_s": 15, "fixes_off_road": 2, "fixes_outlying": 1}


def test_a_group_of_fewer_than_five_journeys_is_not_drawn():
    results = pd.DataFrame({"to_lon": [0.5] * 5 + [1.5] * 4, "to_lat": 0.5, "actual_s": 100.0, "best/eta_s": 110.0})
    districts = {"town": shapely.box(0, 0, 1, 1), "hamlet": shapely.box(1, 0, 2, 1)}
    (panel,) = error_by_district(results, districts).axes
    assert [label.get_text() for label in panel.get_xticklabels()] == ["town"]


def test_the_maps_are_drawn_for_a_town_with_no_main_road(network, results):
    lanes = replace(network, road_type=np.full_like(network.road_type, RoadType.B_ROAD + 1))
    with_main_roads, without = (
        to_png(maps.draw_maps(roads, None, scored_journeys(results))) for roads in (network, lanes)
    )
    assert without != with_main_roads


def error_map(network, journeys):
    """The ends of its scale, and its title."""
    panel, _ = maps.draw_maps(network, None, journeys).axes
    return panel.collections[0].get_clim(), panel.get_title()


def test_an_outlying_cell_of_the_error_map_is_named_and_does_not_set_the_scale(network):
    x, y = network.midpoints
    usual = pd.DataFrame({"x": x, "y": y, "actual_s": 400.0, "best/eta_s": 410.0})
    in_one_corner = (usual.x < np.quantile(x, 0.2)) & (usual.y < np.quantile(y, 0.2))
    outliers = pd.DataFrame({"x": [x.min()] * 5, "y": y.min(), "actual_s": 400.0, "best/eta_s": 100.0})
    scale_s, title = error_map(network, pd.concat([usual[~in_one_corner], outliers]))
    assert scale_s == (-10, 10)
    assert title.endswith("off the scale, at -300")


def test_an_error_map_of_few_cells_has_them_all_on_its_scale(network):
    x, y = network.midpoints
    two_cells = pd.DataFrame(
        {"x": [x.min(), x.max()] * 5, "y": y.min(), "actual_s": 400.0, "best/eta_s": [402, 100] * 5}
    )
    assert error_map(network, two_cells) == ((-300, 300), "Mean error of best, by midpoint (s)")
    assert error_map(network, two_cells.head(1))[0] == (-1, 1)  # no cell has enough to be shown


def gather(model, training, held_out, *, measures, refit=REFIT):
    results = bluelight.evaluate_journeys(model, held_out, training=training)
    facts = {"rows_in": 260, "quarantined": 0, "filtered": {}, "kept": 260, "checks": [], "notes": []}
    by_month = dict(zip(["2024-02", "2024-03"], measures, strict=True))
    return Evidence(
        verdict="Promoted.",
        comparison=compare_with_champion(results, held_out, model.network, Contender(model), GateSettings(), seed=0),
        model=model,
        results=scored_journeys(results),
        scores=bluelight.score_methods(results),
        refit=refit,
        split={"training_journeys": len(training), "held_out": "2024-03"},
        months={month: facts | {"measures": own} for month, own in by_month.items()},
        funnel=[],
        journey_checks=[],
        drift=find_drift(by_month, DriftSettings()),
        trials=NO_TRIALS,
        tuning=TuneSettings(),
        snapped=np.zeros(model.network.link_count, dtype=bool),
        districts={},
        call_flow=pd.DataFrame(),
        label=None,
        centre_lat_lon=None,
        crs=model.network.crs,
    )


def read_report(evidence):
    """The names of its pictures, and its words."""
    pictures = chart_pictures(evidence) | map_pictures(evidence)
    page = render_report(evidence, pictures)
    words = " ".join(re.sub(r"<[^>]+>", " ", page).split())
    assert not re.search(r"\bnan\b", words, re.IGNORECASE)
    return set(pictures), words


def anonymous(drives):
    return Drives.without_routes(as_responses(drives).journeys.assign(callsign=None, vehicle_type=None))


def test_a_report_with_no_gps_and_no_vehicle_types_says_what_it_cannot_show(network, drives, later_drives):
    training = anonymous(drives)
    evidence = gather(fit_quickly(network, training), training, anonymous(later_drives), measures=[NO_FIXES] * 2)
    pictures, words = read_report(evidence)
    assert "calibration" in pictures
    assert not pictures & {"similarity", "tuning"}
    for sentence in ("Routes are not scored", "Nothing was tuned", "Only GPS can show", "Dispatch records do not"):
        assert sentence in words
    assert "The registered model learned from 780 journeys" in words
    for text in (words, format_run(evidence.scores)):
        assert re.search("left out, since they need routes from GPS .*hybrid", text)
        assert "coordinate-boosting (baseline)" in text
        assert "IRLF" not in text


@pytest.mark.parametrize("tracked", [0, 100])
def test_a_model_that_learned_from_gps_is_reported_on_responses_or_a_mix(model, drives, later_drives, tracked):
    held_out = Drives.join([later_drives[:tracked], as_responses(later_drives[tracked:])])
    refit = REFIT | {"held_back": "training.refit is off"}
    pictures, words = read_report(gather(model, drives, held_out, measures=[WITH_FIXES, NO_FIXES], refit=refit))
    assert ("similarity" in pictures) == bool(tracked)
    assert "left out" not in words
    assert "The scored model is the one that is registered" in words
    assert "Brier score" in words
