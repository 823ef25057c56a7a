import gzip
import json

import pandas as pd
import pytest

import bluelight
from bluelight.files.atomic import atomic_path
from bluelight.files.output import write_table

CLEAN = """time,callsign,incident_id,lat,lon
2024-03-25T10:00:00Z,Å1,007,51.5,-0.1
2024-03-25T14:00:15Z,NA,008,51.625,-0.25
"""


def read(tmp_path, content, **options):
    (tmp_path / "log.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return bluelight.read_log(tmp_path / "log.csv", **options)


def with_times(first, second):
    return CLEAN.replace("2024-03-25T10:00:00Z", first).replace("2024-03-25T14:00:15Z", second)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN + "Total,,,103.125,-0.35\n",
        CLEAN.encode() + b"# caf\xe9\n",
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace(".", ","),
        "Vehicle positions, March\n\n" + CLEAN + ",,,,\n",
        CLEAN.replace("time,callsign,incident_id,lat,lon", "Timestamp,Call Sign,Incident ID,Latitude,lng"),
        with_times("1711360800", "1711375215"),
        with_times("1711360800000", "1711375215000"),
        with_times("25/03/2024 10:00", "25/03/2024 14:00:15"),
        with_times("3/25/24 10:00:00 AM", "3/25/24 2:00:15 PM"),
        with_times("25-Mar-2024 10:00:00", "25 March 2024 14:00:15 UTC"),
        with_times("2024-03-25 11:00:00+01:00", "20240325140015"),
    ],
    ids=lambda content: None if isinstance(content, str) else "bytes",
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, content):
    rows = read(tmp_path, content)
    assert rows[["callsign", "incident_id", "lat", "lon"]].to_numpy().tolist() == [
        ["Å1", "007", 51.5, -0.1],
        ["NA", "008", 51.625, -0.25],
    ]
    assert rows.time.tolist() == [pd.Timestamp("2024-03-25T10:00:00Z"), pd.Timestamp("2024-03-25T14:00:15Z")]
    assert rows.problem.isna().all()


def test_ambiguous_dates_name_the_setting(tmp_path):
    content = with_times("03/04/2024 10:00", "03/04/2024 10:01")
    with pytest.raises(bluelight.InputError, match=r"log\.csv.*03/04/2024.*date_order"):
        read(tmp_path, content)
    assert read(tmp_path, content, settings=bluelight.ReadSettings(date_order="day-first")).time[0].month == 4


@pytest.mark.parametrize(
    ("first", "second"),
    [("2024-10-27 01:59:50", "2024-10-27 01:00:05"), ("2024-03-31 00:59:50", "2024-03-31 02:00:05")],
)
@pytest.mark.parametrize("order", [1, -1])
def test_local_times_across_a_clock_change_are_fifteen_seconds_apart(tmp_path, first, second, order):
    lines = [f"{time},A1,51.5,0\n" for time in (first, second)][::order]
    times = read(tmp_path, "time,callsign,lat,lon\n" + "".join(lines), timezone="Europe/London").time
    assert (times[1] - times[0]).total_seconds() == 15 * order


def test_bad_rows_keep_their_line_and_get_a_reason(tmp_path):
    rows = read(tmp_path, CLEAN + "\nsoon,A1,1,51,0\n2024-03-25T10:00Z,A1,1,north,0\n2024-03-25T10:00Z,A1,1,5")
    assert rows.line.tolist() == [2, 3, 5, 6, 7]
    assert [problem[:21] for problem in rows.problem[2:]] == [
        "time 'soon' is not a ",
        "lat 'north' is not a ",
        "has 4 cells, not 5: '",
    ]


def test_a_stray_quote_spoils_only_its_own_row(tmp_path):
    good = "2024-03-25T10:00Z,A1,1,51,0\n"
    rows = read(tmp_path, CLEAN + '2024-03-25T10:00Z,"A1,1,51,0\n' + good * 3)
    assert rows.problem.notna().tolist() == [False, False, True, False, False, False]


def test_a_quoted_cell_may_hold_line_breaks(tmp_path):
    assert read(tmp_path, CLEAN.replace("007", '"0\n0,""7"')).incident_id.tolist() == ['0\n0,"7', "008"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("time,callsign,lat\n", "no column for lon"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut short"),
        (b"PAR1junk", "Parquet"),
    ],
    ids=["empty", "column", "gzip", "parquet"],
)
def test_an_unreadable_file_is_named(tmp_path, content, message):
    with pytest.raises(bluelight.InputError, match=f"log.csv.*{message}"):
        read(tmp_path, content)


def test_another_alphabets_code_page_is_asked_for(tmp_path):
    content = CLEAN.replace("Å1", "Скорая").encode("cp1251")
    with pytest.raises(bluelight.InputError, match=r"line 2.*avls\.encoding"):
        read(tmp_path, content)
    assert read(tmp_path, content, settings=bluelight.ReadSettings(encoding="cp1251")).callsign[0] == "Скорая"


def test_columns_can_be_mapped(tmp_path):
    settings = bluelight.ReadSettings(columns={"lat": "lon", "lon": "lat", "time": "Reported At"})
    assert read(tmp_path, CLEAN.replace("time", "reported at"), settings=settings).lat[0] == -0.1


def test_the_ending_picks_the_output_format(tmp_path):
    table = pd.DataFrame({"id": ["01", "02"], "eta_s": [1.5, None], "geometry": ["LINESTRING (0 1, 2 3)", None]})
    for name in ("a.csv.gz", "a.parquet", "a.geojson"):
        write_table(table, tmp_path / name)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "a.csv.gz", dtype={"id": str}), table)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "a.parquet"), table)
    first, second = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert first["geometry"]["coordinates"] == [[0, 1], [2, 3]]
    assert (second["geometry"], second["properties"]) == (None, {"id": "02", "eta_s": None})


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(OSError, match="full"), atomic_path(tmp_path / "out.csv") as partial:
        partial.write_text("ne")
        raise OSError("full")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.csv": "old"}
