"""San Francisco's taxis: a real fleet's unbroken feed, with a status and no trip ids."""

import pandas as pd
import pytest
from helpers import SHARED, edit_params, needs_shared, run

import bluelight

pytestmark = needs_shared
CITY = SHARED / "data/san_francisco"


@pytest.fixture(scope="module")
def feed():
    """Thirty cabs for the week across the end of May."""
    rows = pd.read_parquet(CITY / "cabs/avls/week-3.parquet")
    earlier = pd.read_parquet(CITY / "cabs/avls/week-2.parquet")
    rows = pd.concat([earlier[earlier.time >= "2008-05-26"], rows])
    return rows[rows.callsign < "C030"].sort_values(["callsign", "time"], ignore_index=True)


def ingested(folder, rows):
    bluelight.init_workspace(folder / "sf", network=CITY / "roads.osm.pbf", timezone="America/Los_Angeles")
    edit_params(folder / "sf", selection={"statuses": ["occupied"]}, tuning={"evaluations": 30, "journeys": 200})
    rows.to_parquet(folder / "feed.parquet")
    bluelight.ingest(folder / "sf", [folder / "feed.parquet"])
    return folder / "sf"


def hires_in(feed):
    """The first and last time of each unbroken run of two or more occupied rows."""
    starts_a_run = (feed.callsign != feed.callsign.shift()) | (feed.status != feed.status.shift())
    runs = feed[feed.status == "occupied"].groupby(starts_a_run.cumsum())
    return runs.time.agg(start="min", end="max", rows="size").query("rows > 1")


def test_each_hire_is_a_journey_and_the_model_is_accurate(feed, tmp_path, prefect_api):
    folder = ingested(tmp_path, feed)
    outcome = bluelight.train(folder)
    hires = hires_in(feed)
    hire_s = (hires.end - hires.start).dt.total_seconds()
    journeys = pd.read_parquet(folder / "data/journeys")
    assert len(journeys) == pytest.approx(len(hires), rel=0.02)
    assert journeys.actual_s.median() == pytest.approx(hire_s.median(), rel=0.05)
    assert 0.05 < outcome.scores["best"]["off_map_share"] < 0.2  # the airport, and over the bridges
    assert outcome.scores["best"]["mape"] < outcome.scores["metric-1"]["mape"]

    # The data's own baselines score 118.7 s for a distance curve, and 202.7 s for the median.
    answers = bluelight.load_registered(folder).predict(CITY / "cabs/test/queries.csv")
    actual = pd.read_csv(CITY / "cabs/test/actual.csv", dtype={"id": str}).set_index("id")
    actual_s = actual.actual_s[answers.id].to_numpy()
    assert (answers.status == "ok").all()
    assert (answers.eta_s - actual_s).abs().mean() < 0.9 * 118.7


def test_hires_joined_by_leaving_out_the_vacant_rows_stop_the_run(feed, tmp_path, prefect_api):
    result = run("-w", ingested(tmp_path, feed[feed.status == "occupied"]), "train")
    assert result.exit_code == 2
    assert "Several drives seem to be joined" in result.stderr
