"""A table that is read in many batches must give what it gives in one."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from files.untidy_logs import ZONE, untidy_log

import bluelight
from bluelight.avls.logs import LOG_HEADINGS, log_batches
from bluelight.files import limits
from bluelight.files.batches import Batch, Batches
from bluelight.files.tables import Table


def outcome(path, caplog, settings):
    caplog.clear()
    try:
        return bluelight.read_log(path, timezone=ZONE, settings=bluelight.ReadSettings(**settings)), caplog.messages
    except bluelight.InputError as error:
        return str(error), []


@pytest.fixture
def read_both_ways(tmp_path, monkeypatch, caplog):
    """Gives the rows, or the words of the refusal."""

    def read(content, *, block_bytes=60, **settings):
        path = tmp_path / "log"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        whole, warnings = outcome(path, caplog, settings)
        with monkeypatch.context() as patch:
            patch.setattr(limits, "BLOCK_BYTES", block_bytes)
            patch.setattr(limits, "BATCH_ROWS", 2)
            batched, batched_warnings = outcome(path, caplog, settings)
        assert batched_warnings == warnings
        if isinstance(whole, str):
            assert batched == whole
        else:
            pd.testing.assert_frame_equal(batched, whole, check_exact=True)
        return batched

    return read


def log_text(**columns):
    """Five rows, of which only the last has a column's second value."""
    usual = {"time": ("2024-03-25T10:00:00Z",) * 2, "callsign": ("A1",) * 2, "lat": ("51.5",) * 2, "lon": ("0.1",) * 2}
    cells = {name: [values[0]] * 4 + [values[1]] for name, values in (usual | columns).items() if values}
    return pd.DataFrame(cells).to_csv(index=False)


def test_small_blocks_do_make_many_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 60)
    (tmp_path / "log").write_text(log_text())
    assert len(log_batches(Table(tmp_path / "log", LOG_HEADINGS), timezone=ZONE, vehicle="").batches) >= 3


@pytest.mark.parametrize(
    ("columns", "name", "first"),
    [
        ({"time": ("02/01/2024 10:00", "02/13/2024 10:00")}, "time", pd.Timestamp("2024-02-01T10:00Z")),
        ({"time": ("02/01/2024 10:00", "13/01/2024 10:00")}, "time", pd.Timestamp("2024-01-02T10:00Z")),
        ({"time": ("1430", "101500"), "date": ("2024-01-02",) * 2}, "time", pd.Timestamp("2024-01-02T00:14:30Z")),
        ({"time": ("2024-03-01 10:00 CST", "2024-03-25 10:00 CDT")}, "time", pd.Timestamp("2024-03-01T16:00Z")),
        ({"incident_id": ("7.0", "7.5")}, "incident_id", "7.0"),
        ({"incident_id": ("7.0", "8.0")}, "incident_id", "7"),
        ({"heading": ("-1", "-90")}, "heading_deg", 359),
        ({"lat": None, "lon": None, "y": ("51,500", "51,25"), "x": ("1",) * 2}, "lat", 51.5),
    ],
)
def test_the_last_row_decides_how_the_first_is_read(read_both_ways, columns, name, first):
    assert read_both_ways(log_text(**columns))[name][0] == first


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"time": ("13/01/2024 10:00", "01/14/2024 10:00")}, "'13/01/2024 10:00' could be day-first or month-first"),
        ({"time": ("01/01/2024 10:00", "01/02/2024 10:00"), "speed": ("5", "5")}, "'01/02/2024 10:00' could be"),
        ({"time": ("2024-03-01 10:00 GMT", "2024-03-25 10:00 CST")}, "CST is the name of several"),
        ({"speed": ("0", "30")}, "names no unit"),
        ({"lat": None, "lon": None, "y": ("51", "180000"), "x": ("1",) * 2}, "projected coordinates"),
        ({"lat": None, "lon": None, "y": ("51", "51,500"), "x": ("1",) * 2}, "'51,500' could hold a decimal mark"),
    ],
)
def test_the_last_row_can_refuse_the_file(read_both_ways, columns, words):
    assert words in read_both_ways(log_text(**columns))


def test_a_late_stray_byte_is_found_on_its_line(read_both_ways, caplog):
    assert read_both_ways(log_text(callsign=("A1", "Å1")).encode("cp1252")).callsign[4] == "Å1"
    assert "line 6: not UTF-8" in caplog.text
    russian = log_text(callsign=("A1", "Скорая")).encode("cp1251")
    assert "line 6: neither UTF-8 nor" in read_both_ways(russian, block_bytes=2)


def test_a_block_may_end_at_any_byte(read_both_ways):
    rows = [
        "callsign,time,lat,lon",
        '"Å\r\n,""1",1711360800,51,0',
        "\ufeffB,1711360800,51,0",
        '"C,1711360800,51,0',
        "D,0",
    ]
    read = read_both_ways("\r\n".join(rows), block_bytes=1)
    assert read.callsign[:2].tolist() == ['Å\r\n,"1', "\ufeffB"]
    assert read.set_index("line").problem.dropna().str[:11].to_dict() == {4: "has a quote", 5: "has 2 cells"}


def test_units_and_totals_are_found_beyond_blocks_of_blank_lines(read_both_ways):
    header, *rows = log_text(speed=("36",) * 2).splitlines()
    blank = [",,,,"] * 30
    read = read_both_ways("\n".join([header, *blank, "UTC,,deg,deg,km/h", *rows, "Total,,,,180", *blank]))
    assert read.speed_mph.round(1).tolist() == [22.4] * 5


def test_the_repeated_hour_is_told_apart_across_batches(read_both_ways):
    times = pd.date_range("2024-10-26T23:40Z", periods=9, freq="20min")
    log = pd.DataFrame({"time": times.tz_convert(ZONE).tz_localize(None), "callsign": "A1", "lat": 51.5, "lon": 0.1})
    assert read_both_ways(log.to_csv(index=False)).time.tolist() == times.tolist()


@pytest.mark.parametrize(("ids", "first"), [([7, None], "7"), ([7.0, 7.5], "7.0"), ([7.0, 2.0**53 + 2], "7")])
def test_parquet_ids_have_one_type_in_every_batch(read_both_ways, ids, first):
    log = {"time": [1711360800] * 5, "callsign": ["A1"] * 5, "lat": [51.5] * 5, "lon": [0.1] * 5}
    content = pa.BufferOutputStream()
    pyarrow.parquet.write_table(pa.table(log | {"incident_id": [ids[0]] * 4 + [ids[1]]}), content)
    assert read_both_ways(content.getvalue().to_pybytes()).incident_id[0] == first


@pytest.mark.parametrize("seed", range(12))
def test_any_untidy_log(read_both_ways, seed):
    read_both_ways(untidy_log(np.random.default_rng(seed)), block_bytes=700)


def test_a_sample_takes_every_so_many_rows_across_batches():
    rows = pd.DataFrame({"value": np.where(np.arange(50) % 4, np.arange(50), np.nan)})
    batches = Batches([Batch.in_memory(rows[start : start + 7]) for start in range(0, 50, 7)])
    pd.testing.assert_frame_equal(batches.sample(pd.DataFrame.dropna, None, at_least=10), rows.dropna()[::3])


@pytest.mark.parametrize("read", [bluelight.read_log, lambda rows: Table(rows, LOG_HEADINGS).read(LOG_HEADINGS[:5])])
def test_the_rows_that_are_read_can_be_changed_and_share_nothing_with_their_source(read):
    source = pd.DataFrame({"time": pd.to_datetime([1e9, 2e9], unit="s", utc=True), "callsign": ["A1", "B2"]})
    source = source.assign(lat=[51.0, 52.0], lon=[0.0, 1.0])
    before = source.copy()
    rows = read(source)
    for name in rows:
        rows.loc[0, name] = rows[name][1]
    assert rows.iloc[0].equals(rows.iloc[1])
    pd.testing.assert_frame_equal(source, before)
