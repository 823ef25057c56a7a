import json
import shutil
import subprocess

import pandas as pd
import pytest
from helpers import ROOT, edit_params, grid_ways, make_log, run, write_osm

import bluelight
from bluelight.avls.validation import superseded
from bluelight.pipeline.intake.months import sync_months
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params, load_params

DRIVE = [(100 * step, 0) for step in range(8)]


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    folder = tmp_path_factory.mktemp("empty")
    return bluelight.init_workspace(
        folder / "w", network=write_osm(folder / "roads.osm", grid_ways()), timezone="Europe/London"
    ).root


@pytest.fixture
def folder(empty, tmp_path):
    return shutil.copytree(empty, tmp_path / "w")


def journey(start, incident="1", points=DRIVE):
    return make_log(points, start=pd.Timestamp(start, tz="UTC"), incident_id=incident)


def send(folder, name, *logs, **options):
    pd.concat(logs).to_csv(folder.parent / name, index=False)
    return bluelight.ingest(folder, [folder.parent / name], **options)


def counted(folder):
    """By month, the rows that validation would go on to check."""
    months = {
        month: pd.read_parquet(folder / "data/months" / f"{month}.parquet") for month in Workspace(folder).months()
    }
    return {month: int((~superseded(rows)).sum()) for month, rows in months.items()}


def test_a_raw_file_is_versioned_untouched_whatever_its_name(folder):
    assert send(folder, "$(odd) ${name} [1].csv", journey("2024-03-05"), journey("2024-04-05", "2")) == [
        "2024-03",
        "2024-04",
    ]
    (stored,) = (folder / "data/raw").glob("*.csv")
    assert stored.read_bytes() == (folder.parent / "$(odd) ${name} [1].csv").read_bytes()
    assert stored.with_suffix(".csv.dvc").exists()


def test_resent_overlapping_and_late_files_count_no_row_twice(folder):
    a, b, c = (journey(f"2024-03-0{day}", str(day)) for day in (1, 2, 3))
    send(folder, "first.csv", a, b)
    assert send(folder, "again.csv", a, b) == []
    assert send(folder, "overlap.csv", b, c) == ["2024-03"]
    assert send(folder, "late.csv", journey("2024-02-10", "9")) == ["2024-02"]
    assert counted(folder) == {"2024-02": 8, "2024-03": 24}


def test_a_corrected_file_replaces_its_namesake_but_next_weeks_export_does_not(folder):
    send(folder, "export.csv", journey("2024-03-01"), journey("2024-03-03", "wrong"), journey("2024-03-07", "2"))
    send(folder, "export.csv", journey("2024-03-01"), journey("2024-03-07", "2"))
    assert counted(folder) == {"2024-03": 16}
    send(folder, "export.csv", journey("2024-03-09", "3"))
    assert counted(folder) == {"2024-03": 24}
    send(folder, "mended.csv", journey("2024-04-09", "3"), replace="export.csv")
    assert counted(folder) == {"2024-04": 8}


@pytest.mark.parametrize("order", [1, -1])
def test_a_journey_across_a_months_end_stays_whole_whichever_file_comes_first(folder, order):
    crossing = journey("2024-03-31 23:59:10")
    files = [
        ("march.csv", journey("2024-03-05", "0"), crossing[:4]),
        ("april.csv", crossing[4:], journey("2024-04-01 00:30", "2")),
    ]
    for file in files[::order]:
        send(folder, *file)
    assert counted(folder) == {"2024-03": 16, "2024-04": 8}
    assert send(folder, "may.csv", journey("2024-05-05", "3")) == ["2024-05"]


def test_a_month_can_be_withdrawn_and_brought_back(folder):
    send(folder, "a.csv", journey("2024-03-05"), journey("2024-04-05", "2"))
    bluelight.withdraw_month(folder, "2024-04")
    assert counted(folder) == {"2024-03": 8}
    assert "(withdrawn)" in run("-w", folder, "status").stdout
    shutil.rmtree(folder / ".bluelight")
    bluelight.withdraw_month(folder, "2024-04", undo=True)
    assert counted(folder) == {"2024-03": 8, "2024-04": 8}


def test_a_new_time_zone_rereads_local_stamps(folder):
    log = journey("2024-03-01 02:00")
    send(folder, "local.csv", log.assign(time=log.time.dt.tz_localize(None)))
    edit_params(folder, timezone="Asia/Tokyo")
    assert sync_months(Workspace(folder)) == ["2024-02"]


def test_one_bad_file_means_that_none_is_taken(folder):
    log = journey("2024-03-05")
    log.to_csv(folder.parent / "good.csv")
    log.rename(columns={"lat": "lon", "lon": "lat"}).to_csv(folder.parent / "swapped.csv")
    result = run("-w", folder, "ingest", folder.parent / "good.csv", folder.parent / "swapped.csv")
    assert result.exit_code == 2
    assert "swapped.csv: all 8 fixes lie off the road network, but fit it with lat and lon swapped" in result.stderr
    assert counted(folder) == {}


def test_a_workspace_in_git_keeps_its_data_out_of_git(tmp_path):
    folder = tmp_path / "w"
    subprocess.run(["git", "init", "-q", folder], check=True)
    bluelight.init_workspace(folder, network=write_osm(tmp_path / "roads.osm", grid_ways()), timezone="UTC")
    send(folder, "a.csv", journey("2024-03-05"))
    seen = subprocess.run(
        ["git", "ls-files", "-co", "--exclude-standard"], cwd=folder, capture_output=True, text=True
    ).stdout.split()
    assert "data/months/2024-03.parquet.dvc" in seen
    assert not [name for name in seen if name.endswith((".csv", ".parquet", ".osm", ".npz"))]


def test_a_newer_workspace_is_refused(folder):
    (folder / "data/catalogue.json").write_text(json.dumps({"format_version": 99}))
    result = run("-w", folder, "train")
    assert (result.exit_code, "format 99" in result.stderr) == (2, True)


def test_the_shipped_params_are_the_defaults():
    assert load_params(ROOT / "params.yaml") == Params()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("matching:\n  radius: 9", "matching.radius is not a setting. Did you mean matching.radius_m"),
        ("tuner: cpso", "Did you mean tuning.tuner"),
        ("tuning:\n  evaluations: -1", "tuning.evaluations is -1"),
        ("timezone: Mars", "not a time zone"),
        ("seed: [", "line 1"),
    ],
)
def test_a_mistake_in_params_is_named(tmp_path, text, message):
    (tmp_path / "params.yaml").write_text(text)
    with pytest.raises(bluelight.InputError, match=message):
        load_params(tmp_path / "params.yaml")
