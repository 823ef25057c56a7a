import os
import shutil

import pandas as pd
import pyarrow.parquet
from pipeline.intake.sending import journey, send

import bluelight
from bluelight.files import limits
from bluelight.pipeline.intake import month_files
from bluelight.pipeline.intake.months import sync_months
from bluelight.pipeline.workspace.folder import Workspace


def test_months_have_the_same_bytes_however_small_the_batches(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(month_files, "ROW_GROUP_ROWS", 10)
    labelled = pd.concat([journey("2024-03-05", None), journey("2024-03-31 23:59:10", "9"), journey("2024-04-05", "1")])
    bare = journey("2024-03-06").filter(["time", "callsign", "lat", "lon"])
    sent = ["2024-03-05T00:00Z", "2024-03-06T00:00:20Z"]
    tables = {
        "labelled.csv": labelled.assign(speed_mph=20, status="en_route"),
        "bare.csv": bare,
        "activations.csv": pd.DataFrame({"incident_id": ["4", "5"], "callsign": bare.callsign[0], "dispatched": sent}),
    }
    for name, table in tables.items():
        table.to_csv(tmp_path / name, index=False)
    batched = shutil.copytree(folder, tmp_path / "batched")
    bluelight.ingest(folder, [tmp_path / name for name in tables])
    monkeypatch.setattr(limits, "BLOCK_BYTES", 250)
    bluelight.ingest(batched, [tmp_path / name for name in tables])

    for name in ("months/2024-03.parquet", "months/2024-04.parquet", "catalogue.json"):
        assert (batched / "data" / name).read_bytes() == (folder / "data" / name).read_bytes()
    march = pyarrow.parquet.ParquetFile(batched / "data/months/2024-03.parquet")
    assert [march.metadata.row_group(group).num_rows for group in range(march.num_row_groups)] == [10, 10, 4]
    incidents = march.read().to_pandas().incident_id
    assert incidents.cat.categories.tolist() == ["5", "9"]  # a log that has any incidents takes none from activations
    assert incidents.notna().tolist() == [False] * 8 + [True] * 4 + [False] * 2 + [True] * 10


def test_a_month_that_is_damaged_in_place_is_rebuilt_though_its_hash_was_remembered(folder):
    send(folder, "a.csv", journey("2024-03-05"))
    path = folder / "data/months/2024-03.parquet"
    assert sync_months(Workspace(folder)) == []
    content = path.read_bytes()
    before = path.stat()
    path.write_bytes(content[::-1])
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert sync_months(Workspace(folder)) == ["2024-03"]
    assert path.read_bytes() == content
