import subprocess

import pytest
from helpers import grid_ways, run, write_osm
from pipeline.intake.sending import counted, journey, send

import bluelight
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace


def test_a_raw_file_is_versioned_untouched_whatever_its_name(folder):
    name = "$(odd) ${name} [1].csv"
    assert send(folder, name, journey("2024-03-05"), journey("2024-04-05", "2")) == ["2024-03", "2024-04"]
    (stored,) = (folder / "data/raw").glob("*.csv")
    assert stored.read_bytes() == (folder.parent / name).read_bytes()
    assert stored.with_suffix(".csv.dvc").exists()


def test_resent_overlapping_and_late_files_count_no_row_twice(folder):
    first = journey("2024-03-01", "1")
    second = journey("2024-03-02", "2")
    third = journey("2024-03-03", "3")
    send(folder, "first.csv", first, second)
    assert send(folder, "again.csv", first, second) == []
    assert send(folder, "overlap.csv", second, third) == ["2024-03"]
    assert send(folder, "late.csv", journey("2024-02-10", "9")) == ["2024-02"]
    assert counted(folder) == {"2024-02": 8, "2024-03": 24}


def test_a_corrected_file_replaces_its_namesake_but_next_weeks_export_does_not(folder):
    send(folder, "export.csv", journey("2024-03-01"), journey("2024-03-03", "wrong"), journey("2024-03-07", "2"))
    send(folder, "export.csv", journey("2024-03-01"), journey("2024-03-07", "2"))
    assert counted(folder) == {"2024-03": 16}
    send(folder, "export.csv", journey("2024-03-09", "3"))
    assert counted(folder) == {"2024-03": 24}
    next_weeks = Catalogue.load(Workspace(folder)).live[-1]
    send(folder, "mended.csv", journey("2024-04-09", "3"), replace=next_weeks.stored_name)
    assert counted(folder) == {"2024-03": 16, "2024-04": 8}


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
    seen = subprocess.check_output(["git", "ls-files", "-co", "--exclude-standard"], cwd=folder, text=True).split()
    assert "data/months/2024-03.parquet.dvc" in seen
    assert not [name for name in seen if name.endswith((".csv", ".parquet", ".osm", ".npz"))]


def test_a_file_of_another_name_over_the_same_days_replaces_nothing(folder):
    send(folder, "north.csv", journey("2024-03-03", "1"))
    send(folder, "south.csv", journey("2024-03-01", "2"), journey("2024-03-07", "3"))
    assert [file.name for file in Catalogue.load(Workspace(folder)).live] == ["north.csv", "south.csv"]


def test_replace_retires_only_the_namesake_that_is_meant(folder):
    send(folder, "export.csv", journey("2024-01-10"))
    send(folder, "export.csv", journey("2024-02-10"))
    with pytest.raises(bluelight.InputError, match=r"2 files are named export\.csv.*-export\.csv \(2024-01\)"):
        send(folder, "mended.csv", journey("2024-03-10"), replace="export.csv")
    send(folder, "mended.csv", journey("2024-02-10")[:-1], replace="export.csv")
    assert counted(folder) == {"2024-01": 8, "2024-02": 7}
