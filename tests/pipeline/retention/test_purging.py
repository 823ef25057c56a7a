import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from dispatch_records import responses_of
from helpers import edit_params, free_port, registry, run, stages_run, start
from planted import files_holding, holds

import bluelight
from bluelight.pipeline.retention import purging
from bluelight.pipeline.retention.expiry import expired_months
from bluelight.pipeline.workspace.catalogue import Catalogue, RawFile
from bluelight.pipeline.workspace.folder import Workspace


@pytest.fixture(scope="module")
def addresses(city, drives):
    """By month, the longitude at which one of its journeys ends, and which no other month's log has."""
    logs = {month: log.read_text() for month, log in enumerate(city.logs, start=1)}
    found = {}
    for journey in drives.journeys.itertuples():
        if [month for month, text in logs.items() if str(journey.to_lon) in text] == [journey.depart.month]:
            found.setdefault(journey.depart.month, journey.to_lon)
    return found


def months_since(month):
    return (pd.Timestamp.now("UTC").tz_localize(None).to_period("M") - pd.Period(month)).n


def data_of(workspace):
    return {path: path.read_bytes() for path in (workspace / "data").rglob("*") if path.is_file()}


def test_a_planted_coordinate_is_gone_from_every_store(
    workspace, city, drives, later_drives, addresses, bucket, git, dvc, tmp_path
):
    planted, kept = addresses[2], addresses[1]
    inbox = workspace / "inbox"
    inbox.mkdir()
    february = city.logs[1].read_text()
    (inbox / "unreadable.csv").write_text(february.replace("time,", "?,", 1))
    pd.concat([responses_of(drives), responses_of(later_drives)]).to_csv(inbox / "quarter.csv", index=False)
    edit_params(workspace, report={"log_journeys": True})
    bluelight.train(workspace, overrides={"seed": 1})
    for rows_lost in (1, 2):  # no run ever uses the first correction
        (tmp_path / "2024-02.csv").write_text("".join(february.splitlines(keepends=True)[:-rows_lost]))
        bluelight.ingest(workspace, [tmp_path / "2024-02.csv"])
    bluelight.withdraw_month(workspace, "2024-03")
    bluelight.train(workspace, promote=False)
    bluelight.withdraw_month(workspace, "2024-03", undo=True)
    answers = bluelight.load_registered(workspace).predict(city.queries)

    holders = files_holding(workspace, planted)
    stores = (
        "data/raw",
        "data/matched",
        "data/held_out",
        "inbox/done",
        "inbox/rejected",
        ".bluelight",
        ".dvc",
        "mlruns",
    )
    assert all(any(name.startswith(store) for name in holders) for store in stores)
    assert any(holds(content, planted) for content in bucket().values())
    git("add", "--all")
    assert set(git("ls-files").split()).isdisjoint(holders)

    before = data_of(workspace)
    listed = run("-w", workspace, "purge", "2024-02", "--dry-run").stdout
    assert "inbox/done/quarter.csv" in listed
    assert "The other rows of quarter.csv are kept" in listed
    assert data_of(workspace) == before
    assert files_holding(workspace, planted) == holders

    assert run("-w", workspace, "purge", "2024-02").exit_code == 0
    assert files_holding(workspace, planted) == []
    assert not any(holds(content, planted) for content in bucket().values())
    assert city.logs[0].read_bytes() in bucket().values()
    pd.testing.assert_frame_equal(bluelight.load_registered(workspace).predict(city.queries), answers)
    refusal = run("-w", workspace, "reproduce", "1", tmp_path / "first")
    assert refusal.exit_code == 2
    assert "were purged: those of 2024-02" in refusal.stderr
    assert not (tmp_path / "first").exists()

    outcome = bluelight.train(workspace)
    assert outcome.scores["best"]["journeys"] == len(later_drives)
    assert files_holding(workspace, planted) == []
    assert "data/training/journeys.parquet" in files_holding(workspace, kept)
    assert "in sync" in dvc("status", "--cloud")
    shutil.rmtree(workspace / ".dvc/cache")
    assert bluelight.reproduce(workspace, str(outcome.version), tmp_path / "again") == {}


def test_training_purges_what_has_expired_and_runs_that_did_not_use_it_are_still_reproduced(
    workspace, city, drives, later_drives, addresses, tmp_path
):
    edit_params(workspace, training={"max_months": 1})
    pd.concat([responses_of(drives), responses_of(later_drives)]).to_csv(tmp_path / "quarter.csv", index=False)
    bluelight.ingest(workspace, [city.logs[2], tmp_path / "quarter.csv"])
    version = bluelight.train(workspace).version
    edit_params(workspace, retention={"months": months_since("2024-02")})
    (workspace / "inbox").mkdir()
    (workspace / "inbox/april.csv").write_text("not,a\nlog,at all\n")

    bluelight.train(workspace, promote=False)
    assert files_holding(workspace, addresses[1])
    result = run("-w", workspace, "train")
    assert "Purged the positions of 2024-01." in result.stderr
    assert "fit" not in stages_run(result.stderr)
    assert files_holding(workspace, addresses[1]) == []
    assert (workspace / "inbox/rejected/april.csv").exists()
    assert "purged: 2024-01" in run("-w", workspace, "status").stdout
    assert bluelight.reproduce(workspace, str(version), tmp_path / "again") == {}

    late = run("-w", workspace, "ingest", tmp_path / "quarter.csv")
    assert "brings positions of that month back" in late.stderr
    assert [file.name for file in Catalogue.load(Workspace(workspace)).of_kind("responses")] == ["quarter.csv"]
    assert bluelight.purge(workspace).months == ["2024-01"]
    assert files_holding(workspace, addresses[1]) == []


def test_a_run_never_purges_every_month_or_by_an_override(workspace, webhook):
    assert "only in" in run("-w", workspace, "train", "--set", "retention.months=1").stderr
    edit_params(workspace, retention={"months": 1})
    assert bluelight.train(workspace).verdict == "unchanged"
    assert Workspace(workspace).months() == ["2024-01", "2024-02"]
    assert any("every month is past retention.months" in message["text"] for message in webhook)


def test_a_purge_that_is_cut_short_is_finished_by_the_next(workspace, addresses, bucket, dvc, monkeypatch):
    planted = addresses[1]
    dvc("push")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(purging, "sync_months", interrupt_once_purging)
        bluelight.purge(workspace, ["2024-01"])
    assert "purge" in json.loads(run("-w", workspace, "status", "--json").stdout)["problems"]

    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    dvc("remote", "modify", "--local", "store", "endpointurl", f"http://127.0.0.1:{free_port()}")
    result = run("-w", workspace, "purge")
    assert result.exit_code == 1
    assert "still holds positions" in result.stderr
    assert files_holding(workspace, planted) == []
    assert any(holds(content, planted) for content in bucket().values())

    (workspace / ".dvc/config.local").unlink()
    assert run("-w", workspace, "purge").exit_code == 0
    assert not any(holds(content, planted) for content in bucket().values())
    assert "purge" not in json.loads(run("-w", workspace, "status", "--json").stdout)["problems"]


def test_kills_and_full_disks_at_seeded_points_leave_no_position(workspace, addresses, dvc, sabotage, tmp_path):
    dvc("remote", "add", "-d", "store", tmp_path / "remote")
    dvc("push")
    assert len(sabotage(["purge", "2024-01"], writes_between_faults=6)) >= 10
    assert files_holding(tmp_path, addresses[1]) == []
    assert files_holding(tmp_path / "remote", addresses[2])
    assert Workspace(workspace).months() == ["2024-02"]


def test_a_killed_runs_half_written_record_does_not_block_a_purge(workspace, first_run):
    run_id = first_run[1].run_id
    artifacts = next(workspace.glob(f"mlruns/**/{run_id}/artifacts"))
    (artifacts / "recipe/data/catalogue.json").write_text("{")
    (artifacts / "tables/journeys.parquet").write_bytes(b"PAR1")
    with registry(workspace) as models:
        models.client.set_terminated(run_id, "KILLED")
    assert bluelight.purge(workspace, ["2024-01"]).runs == [run_id]
    assert not (artifacts / "tables/journeys.parquet").exists()


def interrupt_once_purging(workspace):
    if Catalogue.load(workspace).purging:
        raise KeyboardInterrupt


def test_a_remote_is_purged_though_the_cache_was_lost_and_keeps_what_is_not_ours(workspace, addresses, dvc, tmp_path):
    remote = tmp_path / "remote"
    dvc("remote", "add", "-d", "store", remote)
    (workspace / "data/own.txt").write_text("the user's own")
    dvc("add", "data/own.txt")
    dvc("push")
    shutil.rmtree(workspace / ".dvc/cache")
    assert files_holding(remote, addresses[1])
    bluelight.purge(workspace, ["2024-01"])
    assert files_holding(remote, addresses[1]) == []
    assert files_holding(remote, addresses[2])
    assert b"the user's own" in [path.read_bytes() for path in remote.rglob("*") if path.is_file()]


def test_one_file_of_two_months_keeps_the_other_as_it_was(workspace, city, addresses, tmp_path):
    both = pd.concat(pd.read_csv(log, dtype=str) for log in city.logs[:2])
    both.to_csv(tmp_path / "both.csv", index=False)
    incidents = both[["incident_id", "category", "lon"]].dropna().drop_duplicates("incident_id", keep="last")
    incidents.iloc[0, 2] = "-12.3456789"
    incidents.rename(columns={"lon": "address"}).to_csv(tmp_path / "incidents.csv", index=False)
    bluelight.ingest(workspace, [tmp_path / "both.csv", tmp_path / "incidents.csv"])
    february = workspace / "data/months/2024-02.parquet"
    before = pd.read_parquet(february)

    assert bluelight.purge(workspace, ["2024-01"]).partly_purged == ["both.csv", "incidents.csv"]
    assert files_holding(workspace, addresses[1]) == files_holding(workspace, -12.3456789) == []
    shutil.rmtree(workspace / ".bluelight/filed")
    february.unlink()
    bluelight.ingest(workspace, city.logs[2:])
    pd.testing.assert_frame_equal(pd.read_parquet(february)[: len(before)], before)
    assert run("-w", workspace, "ingest", "--dry-run", city.logs[2]).exit_code == 0


def test_no_position_reaches_prefect_or_mlflow(workspace, city, drives):
    """The commands run as a user's would, with Prefect's records in the workspace."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    lat, lon = round(drives.journeys.to_lat[0], 4) + 0.0000137, round(drives.journeys.to_lon[0], 4) - 0.0000731
    lat, lon = float(round(lat, 7)), float(round(lon, 7))
    stations = city.places["stations"]
    ranking = start(workspace, "rank", "--lat", lat, "--lon", lon, "--vehicles", stations, env=environment)
    assert "is quickest" in ranking.communicate()[0]
    assert files_holding(workspace, lat) == files_holding(workspace, lon) == []

    march = pd.read_csv(city.logs[2], dtype=str)
    march.loc[march.index % 2 == 0, "lat"] = f"{lat}?"
    (workspace / "inbox").mkdir()
    march.to_csv(workspace / "inbox/march.csv", index=False)
    assert "failed validation" in start(workspace, "train", env=environment).communicate()[0]
    assert b"failed validation" in b"".join(map(Path.read_bytes, workspace.glob(".bluelight/prefect/prefect.db*")))
    bluelight.purge(workspace, ["2024-03"])
    assert files_holding(workspace, lat) == []


@pytest.mark.parametrize(("now", "expired"), [("2025-01-31", []), ("2025-02-01", ["2024-01"])])
def test_a_month_expires_whole_months_after_its_end(now, expired):
    catalogue = Catalogue(files=[RawFile(name="a", sha256="a", rows_by_month={"2024-01": 1, "2024-02": 1})])
    assert expired_months(catalogue, keep_months=12, now=pd.Timestamp(now)) == expired


@pytest.mark.parametrize(("arguments", "message"), [([], "name the months"), (["2024-1"], "has 2024-01, 2024-02")])
def test_a_purge_needs_months_that_exist(workspace, arguments, message):
    result = run("-w", workspace, "purge", *arguments)
    assert result.exit_code == 2
    assert message in result.stderr
