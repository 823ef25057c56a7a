import csv
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import STREET, degrees, grid_ways, make_log, make_network, make_queries, run, write_osm
from pyproj import Transformer

import bluelight
from bluelight.avls.journeys import group_journeys
from bluelight.avls.shapes import select_journeys
from bluelight.avls.traces import extract_movements
from bluelight.files import limits
from bluelight.files.output import write_table

ZONE = "Europe/Stockholm"
CLEAN = pd.DataFrame(
    {
        "time": pd.to_datetime(["2024-03-25T10:00:00Z", "2024-03-25T14:00:15Z"]).as_unit("us"),
        "callsign": "A1",
        "incident_id": "007",
        "lat": [51.5, 51.625],
        "lon": [-0.1, -0.25],
    }
)


def assert_clean(path, expected=CLEAN, **settings):
    rows = bluelight.read_log(path, timezone=ZONE, settings=bluelight.ReadSettings(**settings))
    assert rows.problem.isna().all()
    pd.testing.assert_frame_equal(
        rows[list(expected)], expected, check_dtype=False, check_categorical=False, atol=1e-6, rtol=0
    )


def test_a_workbook_with_a_cover_sheet_a_title_and_date_and_time_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Exported for the analysts"])
    sheet = book.create_sheet()
    sheet.append(["March"])
    sheet.append(["Date", "Time", "Call Sign", "Incident", "Latitude", "Longitude"])
    for row, local in zip(CLEAN.itertuples(), CLEAN.time.dt.tz_convert(ZONE), strict=True):
        sheet.append([local.date(), local.time(), "A1", 7, row.lat, row.lon])
        sheet.cell(sheet.max_row, 4).number_format = "000"
    book.save(tmp_path / "log.xlsx")
    assert_clean(tmp_path / "log.xlsx")


def test_gpx_parquet_and_a_zip_of_daily_files(tmp_path):
    points = "".join(
        f'<trkpt lat="{row.lat}" lon="{row.lon}"><time>{row.time:%FT%T}</time></trkpt>' for row in CLEAN.itertuples()
    )
    (tmp_path / "A1.gpx").write_text(
        f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><name>007</name><trkseg>{points}</trkseg></trk></gpx>'
    )
    CLEAN.to_parquet(tmp_path / "log.parquet")
    with zipfile.ZipFile(tmp_path / "log.zip", "w") as archive:
        archive.writestr("README.txt", "About these files")
        for day in range(2):
            archive.writestr(f"{day}.tsv", CLEAN[day : day + 1].to_csv(sep="\t", index=False))
    for name in ("A1.gpx", "log.parquet", "log.zip"):
        assert_clean(tmp_path / name)


@pytest.mark.parametrize(
    ("heading", "value", "unit"), [("Speed (km/h)", 48.28032, None), ("speed m/s", 13.4112, None), ("Speed", 30, "mph")]
)
def test_speeds_in_any_stated_unit(heading, value, unit):
    assert_clean(CLEAN.assign(**{heading: value}), CLEAN.assign(speed_mph=30.0), speed_unit=unit)


def test_what_a_file_does_not_state_is_asked_for(tmp_path):
    with pytest.raises(bluelight.InputError, match=r"avls\.speed_unit"):
        bluelight.read_log(CLEAN.assign(speed=30))
    east, north = Transformer.from_crs("EPSG:4326", "EPSG:27700", always_xy=True).transform(CLEAN.lon, CLEAN.lat)
    projected = CLEAN.drop(columns=["lat", "lon"]).assign(Easting=[f"{x:,.2f}" for x in east], Northing=north)
    with pytest.raises(bluelight.InputError, match=r"avls\.crs"):
        bluelight.read_log(projected)
    assert_clean(projected, crs="EPSG:27700")


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        (["1,234", "2,345,678"], None, [1234, 2345678]),
        (["1.234,5", "2.345"], None, [1234.5, 2345]),
        (["1 234", "0,5"], None, [1234, 0.5]),
        (["1,234", "12"], ",", [1.234, 12]),
        (["1,234", "12"], None, None),
        (["1.234", "12"], None, None),
    ],
)
def test_thousands_separators_are_worked_out_or_asked_about(tmp_path, cells, decimal, expected):
    (tmp_path / "a.csv").write_text("lat;lon;population\n" + "".join(f"51;0;{cell}\n" for cell in cells))
    if expected is None:
        with pytest.raises(bluelight.InputError, match=r"avls\.decimal"):
            bluelight.read_places(tmp_path / "a.csv")
    else:
        assert (
            bluelight.read_places(tmp_path / "a.csv", settings=bluelight.ReadSettings(decimal=decimal)).weight.tolist()
            == expected
        )


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_dialects_reads_back_what_was_written(tmp_path, seed):
    rng = np.random.default_rng(seed)
    times = pd.Timestamp("2024-05-13", tz="UTC") + pd.to_timedelta(rng.integers(30 * 86_400, size=25), unit="s")
    callsigns = rng.choice(["007", "Å 1", "a,b", 'x"y', "1;2", "1e5", "NULL"], 25)
    truth = pd.DataFrame(
        {
            "time": times.as_unit("us"),
            "callsign": callsigns,
            "lat": rng.uniform(-80, 80, 25).round(6),
            "lon": rng.uniform(-180, 180, 25).round(6),
        }
    )
    spelling = rng.choice(
        [
            "%Y-%m-%dT%H:%M:%S%z",
            "%Y-%m-%d %H:%M:%S",
            "%d/%m/%Y %H:%M:%S",
            "%m/%d/%Y %I:%M:%S %p",
            "%d.%m.%y %H:%M:%S",
            "%d %b %Y %H:%M:%S",
        ]
    )
    written = truth.assign(time=times.tz_convert(ZONE).strftime(str(spelling)), note="free text")
    if rng.random() < 0.3 and "T" not in spelling and "%b" not in spelling:
        written[["date", "time"]] = written.time.str.split(" ", n=1, expand=True)
    written = written[rng.permutation(written.columns)].rename(columns=[str.upper, str.title, str][rng.integers(3)])
    style = {
        "sep": str(rng.choice(list(",;\t|"))),
        "decimal": str(rng.choice([".", ","])),
        "quoting": [csv.QUOTE_MINIMAL, csv.QUOTE_ALL][rng.integers(2)],
    }
    text = rng.choice(["", "Report\n\n"]) + written.to_csv(index=False, **style).replace("\n", "\n\n", rng.integers(3))
    content = text.replace("\n", rng.choice(["\n", "\r\n", "\r"])).encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    )
    (tmp_path / "log").write_bytes(gzip.compress(content) if rng.random() < 0.3 else content)
    assert_clean(tmp_path / "log", truth)


@pytest.mark.parametrize("seed", range(40))
def test_damaged_bytes_are_read_or_refused_but_never_crash(tmp_path, seed):
    rng = np.random.default_rng(seed)
    content = bytearray(pd.concat([CLEAN] * 6).to_csv(index=False).encode())
    for position in rng.integers(len(content), size=4):
        content[position] = rng.choice([*b'\x00\xff",;\n\r:-9'])
    (tmp_path / "log.csv").write_bytes(content[: rng.integers(len(content) // 2, len(content))])
    try:
        rows = bluelight.read_log(tmp_path / "log.csv")
    except bluelight.InputError as error:
        assert "log.csv" in str(error)
    else:
        assert rows[rows.problem.isna()][["time", "callsign", "lat", "lon"]].notna().all(axis=None)


def test_a_file_cut_inside_its_last_number_loses_that_row(tmp_path):
    (tmp_path / "log.csv").write_text(
        make_log([(7 * step + 100, 0) for step in range(30)]).to_csv(index=False, float_format="%.6f")[:-5]
    )
    assert bluelight.read_log(tmp_path / "log.csv").problem.dropna().to_dict() == {29: "the last line is cut off"}


def nested_zip():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("inner.zip", b"PK\x03\x04")
    return stream.getvalue()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gzip.compress(b"0\n" * 10**6), "expands"),
        (lambda: b"x" * (5 << 20), "line 1: is over 4 MB"),
        (nested_zip, "within archives"),
    ],
)
def test_limits(tmp_path, monkeypatch, make, message):
    monkeypatch.setattr(limits, "EXPANSION_FREE_BYTES", 1000)
    (tmp_path / "log").write_bytes(make())
    with pytest.raises(bluelight.InputError, match=message):
        bluelight.read_log(tmp_path / "log")


def test_cell_text_stays_text_in_a_spreadsheet(tmp_path):
    write_table(pd.DataFrame({"id": ["=1+1", "@SUM(A1)", "-2+cmd|x", "-17", "A-1"], "eta_s": -1.5}), tmp_path / "a.csv")
    assert pd.read_csv(tmp_path / "a.csv").id.tolist() == ["'=1+1", "'@SUM(A1)", "'-2+cmd|x", "-17", "A-1"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda rows: rows.rename(
                columns=lambda name: name.replace("lat", "?").replace("lon", "lat").replace("?", "lon")
            ),
            "swapped",
        ),
        (lambda rows: rows.assign(from_lat=48.8, to_lat=48.9), "another city"),
        (lambda rows: rows.assign(from_lat=180_000, to_lat=181_000), "projection"),
    ],
)
def test_queries_in_the_wrong_place_exit_2_with_the_cause(tmp_path, change, message):
    change(make_queries(((0, 0), (200, 0)))).to_csv(tmp_path / "q.csv")
    result = run("predict", tmp_path / "q.csv", "--network", write_osm(tmp_path / "roads.osm", grid_ways()))
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_swedish_pings_under_the_mission_filters(tmp_path):
    network = make_network(tmp_path, [([(0, 0), (6000, 0)], STREET)])
    drive = [(x, 0) for x in (0, 5, 300, 600, 1000, 1400, 1800, 2200, 2600, 2605, 2300)]
    missions = {"good": drive, "short": drive[3:5], "helicopter": [(x, 900) for x, _ in drive]}
    (end_lat,), (end_lon,) = degrees([(2650, 40)])
    pings = pd.concat(
        make_log(points, times_s=30 * np.arange(len(points))).assign(callsign=name) for name, points in missions.items()
    )
    pings = pings.drop(columns="incident_id").rename(
        columns={"callsign": "id", "lat": "startLat", "lon": "startLon", "time": "positionTime"}
    )
    chosen = select_journeys(
        bluelight.read_log(pings.assign(endLat=end_lat, endLon=end_lon)), bluelight.SelectionSettings(), network
    )
    assert {reason: count for reason, count in chosen.removed.items() if count} == {
        "mission with too few pings": 2, "mission off the roads": 11, "after the mission arrived": 2,
    }  # fmt: skip
    # The first 500 m stay in the mission's time, and no step that begins in them teaches a speed.
    assert chosen.fixes.doubtful.tolist() == [True] * 4 + [False] * 5


def place(name, point):
    (lat,), (lon,) = degrees([point])
    return pd.DataFrame({"id": [name], "lat": lat, "lon": lon})


def patterns(*stops):
    """The trips in a drive along a line, through (x, seconds stopped), with a station at 0 and a hospital at 6 km."""
    points, speeds = [(0, 0)], [0]
    for x, stopped_s in stops:
        moving = np.linspace(points[-1][0], x, abs(x - points[-1][0]) // 150 + 2)[1:-1]
        points += [*((at, 0) for at in moving), *[(x, 0)] * (1 + stopped_s // 15)]
        speeds += [20] * len(moving) + [0] * (1 + stopped_s // 15)
    fixes = group_journeys(make_log(points, speed_mph=speeds))
    movements = extract_movements(fixes, place("S", (0, 0)), place("H", (6000, 0)))
    return movements.dropna(subset="trip").groupby("trip").pattern.first().tolist()


@pytest.mark.parametrize(
    ("stops", "expected"),
    [
        ([(3000, 600), (0, 600), (3000, 600), (6000, 600), (0, 0)], ["sps", "sphs"]),
        ([(1500, 90), (3000, 600), (0, 0)], ["sps"]),  # a red light is no stop
        ([(200, 300), (3000, 600), (0, 0)], ["sps"]),  # a move about the yard
        ([(3000, 300), (3400, 600), (0, 0)], ["sps"]),  # parking nearer the door
        ([(3000, 600), (6000, 30), (0, 0)], ["sphs"]),  # a brief halt at the hospital counts
        ([(1000, 180), (0, 0)], []),  # under 15 minutes
        ([(3000, 7500), (0, 0)], []),  # a break of over two hours
        ([(1500, 300), (3000, 300), (4500, 300), (0, 0)], []),  # too few stops at known places
    ],
)
def test_trip_rules(stops, expected):
    assert patterns(*stops) == expected


def test_trips_are_recovered_from_a_synthetic_trace(tmp_path):
    files = bluelight.synthesise(tmp_path, shape="trace", blocks=120, months=1, journeys=300)
    network, truth = bluelight.read_network(files.roads), pd.read_csv(files.truths[0], parse_dates=["depart"])
    places = {kind: bluelight.read_places(files.places[kind]) for kind in ("stations", "hospitals")}
    found = select_journeys(
        bluelight.read_log(files.logs[0]), bluelight.SelectionSettings(), network, **places
    ).movements
    true_trips, trips = (
        table.dropna(subset="trip").groupby("trip").first()[["callsign", "depart", "pattern"]]
        for table in (truth, found)
    )
    both = len(true_trips.merge(trips))
    # What is lost is mostly a patient within 300 m of a station or hospital, whom the rules cannot tell from it.
    assert both / len(true_trips) > 0.8
    assert both / len(trips) > 0.9
    drives = bluelight.prepare_drives(files.logs[0], network, **places)
    legs = drives.journeys.merge(truth, on=["callsign", "depart"])
    assert legs.siren.all()
    assert len(legs) > 0.85 * truth.siren.sum()
