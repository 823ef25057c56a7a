import pandas as pd
import pytest

from bluelight import InputError, ReadSettings
from bluelight.avls.responses.headings import RESPONSE_HEADINGS
from bluelight.avls.responses.reading import response_rows
from bluelight.files.tables import Table


@pytest.fixture
def read(tmp_path):
    def read_text(header, *lines, **settings):
        path = tmp_path / "responses.csv"
        path.write_text("\n".join([header, *lines]) + "\n")
        return response_rows(Table(path, RESPONSE_HEADINGS, ReadSettings(**settings)), timezone="Europe/London")

    return read_text


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("depart,arrive", "2024-03-05T23:59Z,2024-03-06T00:01:30Z"),
        ("Dispatch DtTm,Response DtTm,On Scene DtTm", "2024-03-05 23:50,2024-03-05 23:59,2024-03-06 00:01:30"),
        ("DateAndTimeMobile,TravelTimeSeconds", "2024-03-05 23:59,150"),
        ("Dispatched,Travel time (min)", "2024-03-05 23:59,2.5"),
        ("Date,En route,On scene", "2024-03-05,23:59:00,00:01:30"),
        ("Depart date,Depart time,Arrival date,Arrival time", "2024-03-05,23:59:00,2024-03-06,00:01:30"),
    ],
)
def test_every_way_to_give_the_times_reads_alike(read, headings, cells):
    row = read(f"{headings},Station ID,Latitude,Longitude", f"{cells},03,51.5,-0.1").iloc[0]
    assert (row.depart, row.actual_s) == (pd.Timestamp("2024-03-05T23:59Z"), 150)
    assert (row.station, row.to_lat, row.to_lon) == ("03", 51.5, -0.1)


@pytest.mark.parametrize(
    ("depart", "arrive", "utc", "actual_s"),
    [
        ("00:58", "01:03", "2024-10-26T23:58Z", 300),
        ("01:10", "01:15", "2024-10-27T00:10Z", 300),
        ("01:58", "01:03", "2024-10-27T00:58Z", 300),
        ("01:58", "02:03", "2024-10-27T01:58Z", 300),
        ("01:11", "01:10", "2024-10-27T00:11Z", -60),
    ],
)
def test_the_night_on_which_the_clocks_go_back(read, depart, arrive, utc, actual_s):
    row = read("depart,arrive,station,to_lat,to_lon", f"2024-10-27 {depart},2024-10-27 {arrive},1,51.5,-0.1").iloc[0]
    assert (row.depart, row.actual_s) == (pd.Timestamp(utc), actual_s)


def test_the_scene_is_preferred_to_a_destination_that_may_be_the_hospital(read):
    header = "depart,duration_s,station,dest_lat,dest_lon,scene_lat,scene_lon"
    assert read(header, "2024-03-05 10:00,90,1,51.6,-0.2,51.5,-0.1").to_lat[0] == 51.5


def test_eastings_and_northings_need_their_projection(read):
    table = ("depart,duration_s,from_x,from_y,Easting,Northing", "2024-03-05 10:00,90,,,530000,180000")
    with pytest.raises(InputError, match=r"avls\.crs"):
        read(*table)
    row = read(*table, crs="EPSG:27700").iloc[0]
    assert (row.to_lat, row.to_lon) == pytest.approx((51.504, -0.128), abs=0.001)
    assert pd.isna(row.from_lat)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("depart,duration,station,to_lat,to_lon", "names no unit"),
        ("depart,response_time_s,station,to_lat,to_lon", "when the vehicles arrived"),
        ("depart,duration_s,other,to_lat,to_lon", "where the vehicles started"),
    ],
)
def test_what_is_missing_is_not_guessed(read, header, message):
    with pytest.raises(InputError, match=message):
        read(header, "2024-03-05 10:00,5,1,51.5,-0.1")


def test_a_mapping_gives_a_duration_its_unit(read):
    table = ("depart,duration,station,to_lat,to_lon", "2024-03-05 10:00,5,1,51.5,-0.1")
    assert read(*table, columns={"duration_min": "duration"}).actual_s[0] == 300
