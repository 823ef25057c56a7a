import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely
from pyogrio.raw import write

import bluelight

FIX = {"time": "2024-07-01T08:00:15Z", "callsign": "A1", "lat": "51.5", "lon": "-0.1"}
MOMENT = pd.Timestamp(FIX["time"])


def read(tmp_path, text, timezone="America/Denver"):
    (tmp_path / "log.csv").write_text(text)
    return bluelight.read_log(tmp_path / "log.csv", timezone=timezone)


def read_fix(tmp_path, *, without=(), timezone="America/Denver", **cells):
    row = {name: value for name, value in FIX.items() if name not in without} | cells
    rows = read(tmp_path, pd.DataFrame([row]).to_csv(index=False), timezone)
    assert rows.problem.isna().all(), rows.problem[0]
    return rows.iloc[0]


@pytest.mark.parametrize(
    "cells",
    [
        {"time": "2024-07-01 09:00:15 BST"},
        {"time": "2024-07-01 10:00:15 (CEST)"},
        {"time": "July 1, 2024 at 4:00:15 AM EDT"},
        {"time": "2024-07-01 09:00:15 Europe/London"},
        {"time": "2024-07-01T09:00:15+01:00[Europe/London]"},
        {"time": "2024-07-01 13:30:15 UTC+5:30"},
        {"time": "Mon Jul 01 2024 09:00:15 GMT+0100 (British Summer Time)"},
        {"time": "Mon Jul  1 09:00:15 BST 2024"},
        {"time": "20240701020015000"},
        {"time": "20240701_020015"},
        {"time": "1719820815000000000"},
        {"time_utc": "2024-07-01 08:00:15"},
        {"Timestamp (GMT)": "2024-07-01 08:00:15"},
        {"UTC Time": "2024-07-01 08:00:15"},
        {"Time (Europe/London)": "2024-07-01 09:00:15"},
        {"Time (UTC+2)": "2024-07-01 10:00:15"},
        {"Local Time": "2024-07-01 02:00:15"},
        {"time_utc": "2024-07-01 09:00:15+01:00"},
        {"date": "2024-07-01", "time": "2:0:15"},
        {"date": "20240701", "time": "020015"},
        {"date": "20240701", "time": "20015"},
        {"date": "45474", "time": "0.083506944"},
        {"date": "1 Jul 2024 12:00:00 AM", "time": "2:00:15 am"},
        {"Date (UTC)": "2024-07-01", "Time": "08:00:15"},
    ],
    ids=str,
)
def test_every_way_of_writing_one_moment(tmp_path, cells):
    assert read_fix(tmp_path, without=["time"], **cells).time == MOMENT


def test_an_abbreviation_of_several_zones_needs_the_workspaces(tmp_path):
    assert read_fix(tmp_path, time="2024-07-01 09:00:15 IST", timezone="Europe/Dublin").time == MOMENT
    assert read_fix(tmp_path, time="2024-07-01 13:30:15 IST", timezone="Asia/Kolkata").time == MOMENT
    with pytest.raises(bluelight.InputError, match="IST is the name of several time zones"):
        read_fix(tmp_path, time="2024-07-01 09:00:15 IST")


def test_a_heading_that_may_not_mean_a_zone_is_warned_of(tmp_path, caplog):
    assert read_fix(tmp_path, without=["time"], time_est="2024-07-01 03:00:15").time == MOMENT
    assert "is read in the time zone EST" in caplog.text


def test_padded_digits_just_after_midnight_have_seconds(tmp_path):
    assert read_fix(tmp_path, date="20240701", time="001500", timezone="UTC").time == pd.Timestamp("2024-07-01T00:15Z")


def test_the_hour_that_repeats_is_told_apart_by_its_zones(tmp_path):
    rows = read(
        tmp_path, "time,callsign,lat,lon\n2024-10-27 01:10 GMT,A,51,0\n2024-10-27 01:10 BST,A,51,0\n", "Europe/London"
    )
    assert rows.time.dt.hour.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("cells", "name", "value"),
    [
        ({"speed": "36 km/h"}, "speed_mph", 22.369),
        ({"speed": "19.44 kn"}, "speed_mph", 22.371),
        ({"Speed (knots)": "19.44"}, "speed_mph", 22.371),
        ({"speed_kmh": "20 mph"}, "speed_mph", 20),
        ({"speed_kmh": "Stopped"}, "speed_mph", 0),
        ({"speed_mps": "-1"}, "speed_mph", np.nan),
        ({"speed_mph": "Unknown"}, "speed_mph", np.nan),
        ({"heading": "NE"}, "heading_deg", 45),
        ({"heading": "south-west"}, "heading_deg", 225),
        ({"heading": "90 deg"}, "heading_deg", 90),
        ({"heading": "511"}, "heading_deg", np.nan),
        ({"lon": "W 0.1"}, "lon", -0.1),
    ],
    ids=str,
)
def test_units_words_and_stand_ins(tmp_path, cells, name, value):
    assert read_fix(tmp_path, **cells)[name] == pytest.approx(value, abs=0.001, nan_ok=True)


def test_null_is_no_incident(tmp_path):
    assert pd.isna(read_fix(tmp_path, incident_id="NULL").incident_id)


def test_a_row_of_units_is_no_fix_and_gives_its_units(tmp_path):
    rows = read(
        tmp_path, "time,callsign,lat,lon,speed\nUTC,text,[deg],[deg],km/h\n2024-07-01 08:00:15,A1,51.5,-0.1,36\n"
    )
    assert rows.time.tolist() == [MOMENT]
    assert rows.speed_mph[0] == pytest.approx(22.369, abs=0.001)


@pytest.mark.parametrize("broken", ["2024-07-01 08:00:00,A1,51.5,-0.1,too,many", '"2024-07-01 08:00:00,A1,51.5,-0.1'])
def test_an_unreadable_first_row_is_not_taken_for_units(tmp_path, broken):
    rows = read(tmp_path, f"time,callsign,lat,lon\n{broken}\n" + f"{','.join(FIX.values())}\n" * 20)
    assert rows.problem.notna().tolist() == [True] + [False] * 20


def test_a_row_of_dashes_is_no_fix(tmp_path):
    assert read(tmp_path, f"time,callsign,lat,lon\n,,-,-\n{','.join(FIX.values())}\n").time.tolist() == [MOMENT]


def test_several_vehicles_under_an_unknown_heading_are_never_merged(tmp_path):
    lines = [
        f"2024-07-01 08:00:{second},{name},{lat},-0.1"
        for second in range(10, 50, 10)
        for name, lat in [("A", 51.5), ("B", 51.6)]
    ]
    with pytest.raises(bluelight.InputError, match=r"more than one vehicle.*Fahrzeug"):
        read(tmp_path, "\n".join(["time,Fahrzeug,lat,lon", *lines]))


def test_each_gpx_file_in_a_zip_is_a_vehicle_whatever_its_device(tmp_path):
    track = f'<trk><name>Log</name><src>eTrex</src><trkpt lat="51.5" lon="0"><time>{FIX["time"]}</time></trkpt></trk>'
    with zipfile.ZipFile(tmp_path / "fleet.zip", "w") as archive:
        for name in ("a/Current.gpx", "b/Current.gpx"):
            archive.writestr(name, f"<gpx>{track}{track}</gpx>")
    rows = bluelight.read_log(tmp_path / "fleet.zip")
    assert rows.callsign.nunique() == rows.incident_id.nunique() == 2


@pytest.mark.parametrize(
    "document",
    [
        {
            "type": "Feature",
            "properties": {"coordTimes": [FIX["time"]]},
            "geometry": {"type": "LineString", "coordinates": [[-0.1, 51.5, 9]]},
        },
        {
            "type": "FeatureCollection",
            "features": [
                {
                    "type": "Feature",
                    "properties": {"time": FIX["time"]},
                    "geometry": {"type": "Point", "coordinates": [-0.1, 51.5]},
                }
            ],
        },
        [{"deviceId": 7, "fixTime": FIX["time"], "valid": True, "latitude": 51.5, "longitude": -0.1, "attributes": {}}],
    ],
    ids=["a track", "points", "records"],
)
def test_a_log_in_json(tmp_path, document):
    row = read(tmp_path, json.dumps(document)).iloc[0]
    assert (row.time, row.lat, row.lon) == (MOMENT, 51.5, -0.1)


@pytest.mark.parametrize(
    "cells",
    [
        {"Location": "POINT (-0.1 51.5)"},
        {"Location": "1 High St\n(51.5, -0.1)"},
        {"coordinates": "51.5,-0.1"},
        {"lon_lat": "-0.1 51.5"},
        {"lat_lng": "[51.5, -0.1]"},
        {"the_geom": '{"type": "Point", "coordinates": [-0.1, 51.5]}'},
        {"X": -0.1, "Y": 51.5},
        {"Incident Latitude": 51.5, "Incident Longitude": -0.1},
    ],
    ids=str,
)
def test_a_place_in_one_column_or_two(tmp_path, cells):
    pd.DataFrame([{"name": "Hill", "vehicles": "two", **cells}]).to_csv(tmp_path / "places.csv", index=False)
    place = bluelight.read_places(tmp_path / "places.csv").iloc[0]
    assert (place["id"], place.lat, place.lon, place.vehicles) == ("Hill", 51.5, -0.1, 2)


@pytest.mark.parametrize("name", ["places.shp", "places.gpkg", "places.fgb", "places.kml", "places.geojson"])
def test_places_in_a_projected_layer(tmp_path, name):
    point = shapely.to_wkb([shapely.Point(530_000, 180_000)])
    values = [np.array(["Hill"], dtype=object), np.array([70])]
    write(
        str(tmp_path / name),
        point,
        values,
        ["name", "population"],
        driver="LIBKML" if name.endswith("kml") else None,
        geometry_type="Point",
        crs="EPSG:27700",
    )
    place = bluelight.read_places(tmp_path / name).iloc[0]
    assert (place["id"], place.weight) == ("Hill", 70)
    assert (place.lat, place.lon) == pytest.approx((51.504, -0.128), abs=0.001)


@pytest.mark.parametrize("cell", ["51,5", "[-0.1, 51.5]"])
def test_a_pair_that_could_mean_two_things_is_refused(cell):
    with pytest.raises(bluelight.InputError, match="is not a position"):
        bluelight.read_places(pd.DataFrame({"coordinates": [cell]}))


def test_an_opendocument_sheet(tmp_path):
    values = [np.array(["Hill"], dtype=object), np.array([51.5]), np.array([-0.1])]
    write(str(tmp_path / "places.ods"), None, values, ["name", "lat", "lon"], driver="ODS")
    assert bluelight.read_places(tmp_path / "places.ods").iloc[0].tolist() == ["Hill", 51.5, -0.1, 1]


def test_a_calls_details_in_words_and_other_units():
    calls = pd.DataFrame({"conveyed": ["Yes", "no"], "scene_min": ["20", "90 s"], "hospital_s": ["0:25:00", "1 h"]})
    calls = bluelight.read_calls(calls.assign(time=FIX["time"], lat=51.5, lon=-0.1))
    assert calls[["conveyed", "scene_s", "hospital_s"]].to_numpy().tolist() == [[1, 1200, 1500], [0, 90, 3600]]
