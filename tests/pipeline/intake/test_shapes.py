import json
from pathlib import Path

import pandas as pd
import pytest
from helpers import QUICK, edit_params, registry, run

import bluelight
from bluelight.pipeline.dag.repo import plan_stages, run_stage
from bluelight.pipeline.workspace.folder import Workspace


def run_stages(folder):
    for stage in plan_stages(Workspace(folder)):
        run_stage(Workspace(folder), stage)


def as_three_tables(log_file):
    """A log as London keeps it, with a service's own headings and codes."""
    rows = pd.read_csv(log_file, dtype=str)
    driving = rows[(rows.status == "en_route") & (rows.time > "2000")].groupby("incident_id")
    activations = driving.agg(
        Unit=("callsign", "first"), Dispatched=("time", "min"), Arrived=("time", "max"), Kind=("vehicle_type", "first")
    )
    activations["Kind"] = activations.Kind.map({"AEU": "DCA", "FRU": "RRV"})
    activations.loc[activations.Unit.str.endswith("1"), "Kind"] = "Bike"
    incidents = driving.agg(Priority=("category", "first"), Received=("time", "min"))
    incidents["Priority"] = incidents.Priority.map({"R1": "Cat 1", "R2": "Cat 2", "C": "Cat 3"})
    return {
        "gps.csv": rows[["time", "callsign", "lat", "lon"]],
        "activations.csv": activations,
        "calls.csv": incidents.assign(T2=45, T4=110, first_dispatch_s=130),
    }


def test_londons_three_tables_under_a_services_own_words(workspace, city, tmp_path):
    tables = as_three_tables(city.logs[2])
    for name, table in tables.items():
        table.to_csv(tmp_path / name, index=name != "gps.csv")
    selection = {"vehicle_types": [], "categories": ["R1", "R2", "cat 1", "cat 2"]}
    edit_params(workspace, avls={"columns": {"vehicle_type": "Kind"}}, selection=selection)

    catalogue = (workspace / "data/catalogue.json").read_text()
    shown = run("-w", workspace, "ingest", "--dry-run", *(tmp_path / name for name in tables)).stdout
    for text in ("a continuous feed", "a table of activations", "from 'Kind'", "a table of incidents"):
        assert text in shown
    assert (workspace / "data/catalogue.json").read_text() == catalogue

    for name in tables:  # the tables may arrive in any order
        bluelight.ingest(workspace, [tmp_path / name])
    outcome = bluelight.train(workspace)
    journeys = pd.read_parquet(workspace / "data/results.parquet")
    incidents = tables["calls.csv"]
    urgent = incidents.index[incidents.Priority != "Cat 3"]
    assert set(journeys.incident_id) <= set(urgent)
    assert len(journeys) > 0.95 * len(urgent)
    assert set(journeys.vehicle_type) == {"DCA", "RRV", "Bike"}
    with registry(workspace) as models:
        page = Path(models.client.download_artifacts(outcome.run_id, "report.html", str(tmp_path))).read_text()
    assert f"<td>Determinant to first dispatch</td><td>{len(urgent)}</td><td>20</td>" in page


def test_a_trace_trains_on_its_siren_and_with_its_stations_gives_whole_trips(city, tmp_path):
    files = bluelight.synthesise(tmp_path / "in", roads=city.roads, shape="trace", months=1, journeys=150)
    folder = bluelight.init_workspace(tmp_path / "w", network=city.roads, timezone="UTC").root
    edit_params(folder, **QUICK)
    bluelight.ingest(folder, files.logs)
    run_stages(folder)
    assert pd.read_parquet(folder / "data/movements/2024-01.parquet").empty
    for kind in ("stations", "hospitals"):
        bluelight.ingest(folder, [files.places[kind]], kind=kind)
    run_stages(folder)
    assert json.loads((folder / "data/scores.json").read_text())["best"]["mape"] < 0.4
    assert {"sps", "sphs"} <= set(pd.read_parquet(folder / "data/movements/2024-01.parquet").pattern)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"status": "Mobile"}, "no journey of 2024-03.*the log has 'Mobile'"),
        ({"lat": lambda rows: rows.lat + 0.05}, "no journey of 2024-03 matches a road"),
    ],
)
def test_a_month_that_yields_nothing_is_a_failure(workspace, city, tmp_path, change, message):
    pd.read_csv(city.logs[2]).assign(**change).to_csv(tmp_path / "march.csv", index=False)
    bluelight.ingest(workspace, [tmp_path / "march.csv"])
    with pytest.raises(bluelight.InputError, match=message):
        run_stages(workspace)
