"""Tokens, closures, limits and bad requests."""

import asyncio
import json
import socket
import threading

import pytest
import requests
from helpers import run, wait_for
from hypothesis import given, settings
from hypothesis import strategies as st
from prometheus_client.parser import text_string_to_metric_families
from serving import TOKEN, WITH_TOKEN, at, line, serving

from bluelight.service import limits
from bluelight.service.lanes import Lanes
from bluelight.service.osrm.urls import OPTIONS
from bluelight.service.replies import Refusal

TRIP = at((500, 0), (0, 100))
ROUTE = f"/route/v1/driving/{TRIP}"
ACROSS_SOUTH_STREET = line((300, -10), (300, 10))
SEEDED = settings(max_examples=400, derandomize=True, database=None, deadline=None)


def distance_m(server):
    return round(server.get(ROUTE, headers=WITH_TOKEN).json()["routes"][0]["distance"])


def test_a_closure_applies_to_every_answer_until_it_is_lifted(town):
    lat_lon = [dict(zip(("lon", "lat"), map(float, each.split(",")), strict=True)) for each in TRIP.split(";")]
    vehicles = [lat_lon[0] | {"id": "A1"}]

    def answers():
        ranked = town.post("/rank", {"incident": lat_lon[1], "vehicles": vehicles}).json()["vehicles"][0]
        covered = town.post("/coverage", {"vehicles": vehicles, "demand": lat_lon[1:]}).json()
        assert covered["eta_s"] == [ranked["eta_s"]] == town.osrm("table", TRIP)["durations"][0][1:]
        area = town.post("/isochrone", lat_lon[0] | {"minutes": [1.5]}).json()["features"][0]["properties"]["area_km2"]
        return distance_m(town), round(ranked["distance_m"]), area

    before = answers()
    assert town.close("works", ACROSS_SOUTH_STREET).json()["features"][0]["id"] == "works"
    during = answers()
    town.close("flood", line((390, 200), (410, 200)))
    assert town.get(ROUTE).json()["code"] == "NoRoute"
    assert [town.lift(name).status_code for name in ("flood", "works", "works")] == [200, 200, 404]
    assert (before[:2], during[:2], answers()) == ((600, 600), (1200, 1200), before)
    assert during[2] < before[2]


def test_a_closure_that_touches_no_road_is_refused(town):
    reply = town.close("field", line((100, 100), (200, 200)))
    assert (reply.status_code, town.get("/closures").json()["features"]) == (400, [])


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 401),
        ({"Authorization": "Bearer wrong"}, 401),
        ({"Authorization": requests.auth._basic_auth_str("", TOKEN)}, 401),
        (WITH_TOKEN | {"Origin": "https://other.example"}, 403),
    ],
)
def test_who_may_not_change_closures(town, headers, status):
    assert town.close("works", ACROSS_SOUTH_STREET, headers).status_code == status
    assert town.lift("works", headers).status_code == status
    assert distance_m(town) == 600


def test_only_osrms_services_are_open_to_other_pages(town):
    asking = {"Origin": "https://other.example", "Access-Control-Request-Method": "PUT"}
    assert "access-control-allow-origin" not in requests.options(f"{town.url}/closures/works", headers=asking).headers
    assert town.get(ROUTE).headers["access-control-allow-origin"] == "*"
    assert town.get(ROUTE, headers={"Host": "other.example"}).status_code == 403


def test_workers_share_closures_and_may_ask_everyone_for_the_token(town_file, tmp_path):
    options = ["--network", town_file, "--closures", tmp_path / "closures.json"]
    with serving(tmp_path, *options, "--auth") as first:
        assert [first.get(path).status_code for path in (ROUTE, "/", "/metrics", "/health")] == [401, 401, 401, 200]
        assert first.get(f"{ROUTE}?token={TOKEN}").ok
        assert first.get(ROUTE, auth=("anyone", TOKEN)).ok
        first.close("works", ACROSS_SOUTH_STREET)
        with serving(tmp_path, *options, "--allow-host=eta.example", token="") as second:
            assert distance_m(second) == 1200
            assert second.get(ROUTE, headers={"Host": "eta.example"}).ok
            assert second.lift("works").status_code == 403
            first.lift("works")
            wait_for(lambda: distance_m(second) == 600, 30)
            (tmp_path / "closures.json").write_text("[1]")
            wait_for(lambda: second.get("/health").json()["problems"] == ["closures"], 30)
            assert distance_m(second) == 600


@pytest.mark.parametrize(
    ("options", "token", "message"),
    [
        (["--host", "0.0.0.0"], "", "needs a token"),
        ([], "short", "16 or more"),
        (["--tile-url", "javascript:alert(1)"], "", "not the address of tiles"),
    ],
)
def test_it_does_not_start_unsafely(town_file, monkeypatch, options, token, message):
    monkeypatch.setenv("BLUELIGHT_TOKEN", token)
    result = run("serve", "--network", town_file, *options)
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_port_in_use_is_named(town_file):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run("serve", "--network", town_file, "--port", taken.getsockname()[1])
    assert result.exit_code == 2
    assert "Change --host or --port" in result.stderr


def test_health_and_metrics(service, model):
    health = service.get("/health")
    assert health.json()["model_version"] == health.headers["X-Model-Version"] == "model"
    assert health.json()["trained_until"].startswith("2024-02-29")
    assert health.json()["model_age_days"] > 365
    samples = [
        each for family in text_string_to_metric_families(service.get("/metrics").text) for each in family.samples
    ]
    assert any(each.labels == {"endpoint": "health", "status": "200"} and each.value >= 1 for each in samples)


def test_a_large_body_or_list_is_refused(town):
    vehicles = [{"id": "A1", "lat": 0, "lon": 0}] * (limits.RANKED_VEHICLES + 1)
    assert town.post("/rank", {"incident": {"lat": 0, "lon": 0}, "vehicles": vehicles}).json()["code"] == "TooBig"
    with socket.create_connection(("127.0.0.1", int(town.url.rpartition(":")[2]))) as connection:
        connection.sendall(b"POST /rank HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9000000\r\n\r\n")
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_a_full_lane_refuses_and_holds_up_no_other():
    async def crowd():
        lanes, may_go = Lanes(), threading.Event()
        waiting = [asyncio.ensure_future(lanes.planning.run(may_go.wait)) for _ in range(limits.WAITING_REQUESTS)]
        await asyncio.sleep(0)
        try:
            with pytest.raises(Refusal, match="Too many"):
                await lanes.planning.run(str)
            assert await lanes.dispatch.run(str, 1) == "1"
        finally:
            may_go.set()
        assert all(await asyncio.gather(*waiting))

    asyncio.run(crowd())


WORDS = [
    "",
    "true",
    "false",
    "0",
    "1",
    "2",
    "-1",
    "1e99",
    "99999999999",
    "nan",
    "all",
    "unlimited",
    "90,10",
    "0,0",
    "é",
]
WORDS += [
    "full",
    "by_legs",
    "geojson",
    "duration",
    "distance",
    "snapped",
    "ignore",
    "0001-01-01",
    "%ff",
    "%00",
    "0.0001",
]
PLACES = [*at((0, 0), (400, 0), (100, 5), (200, 400), (800, 20), (0, -900)).split(";"), "0,0", "180,90", "89.9,0", "1,"]


@st.composite
def osrm_urls(draw):
    service = draw(st.sampled_from(list(OPTIONS)))
    places = draw(st.lists(st.sampled_from(PLACES[:5]) | st.sampled_from(PLACES), min_size=1, max_size=4))
    word = st.sampled_from(WORDS)
    value = word | st.lists(word, min_size=len(places), max_size=len(places)).map(";".join)
    options = draw(st.dictionaries(st.sampled_from(list(OPTIONS[service])), value, max_size=2))
    if service in ("route", "match"):
        options = {"steps": "true", "annotations": "true"} | options
    return f"/{service}/v1/car/{';'.join(places)}?" + "&".join(f"{name}={text}" for name, text in options.items())


@SEEDED
@given(url=osrm_urls() | st.text(max_size=20).map("/route/v1/car/polyline({})".format))
def test_no_url_gives_a_500(town, url):
    assert town.get(url).status_code in (200, 400), town.log_file.read_text()


ODD = st.sampled_from(
    [None, True, 0, -1, 51.5, -0.1, 90, 1e308, 10**400, float("nan"), "", "\ud800", "tunnel", [], {}, [[0]]]
)
HERE = {"lat": 51.5, "lon": -0.1}
BODIES = {
    "/rank": {
        "incident": HERE | {"road_kind": None},
        "vehicles": [HERE | {"id": "1", "heading_deg": 5}],
        "within_s": 9,
    },
    "/isochrone": HERE | {"minutes": [0.1], "depart": None, "vehicle_type": None},
    "/coverage": {
        "vehicles": [HERE | {"id": "1", "cars": 1, "shift_start_h": 7, "shift_hours": 12, "vehicle_type": None}],
        "demand": [HERE | {"weight": 1, "road_kind": None}],
        "from_dispatch": False,
    },
    "/map/trip": {"origin": HERE, "destination": HERE},
    "/closures/odd": {"geometry": line((100, 100), (200, 200)), "note": ""},
}


def damaged(draw, value):
    if isinstance(value, dict | list | tuple) and draw(st.integers(0, 5)):
        copy = dict(value) if isinstance(value, dict) else list(value)
        key = draw(st.sampled_from(list(copy) if isinstance(copy, dict) else range(len(copy))))
        copy[key] = damaged(draw, copy[key])
        return copy
    return draw(ODD)


@SEEDED
@given(path=st.sampled_from(list(BODIES)), data=st.data())
def test_no_body_gives_a_500(town, path, data):
    method = "PUT" if path.startswith("/closures") else "POST"
    headers = WITH_TOKEN | {"Content-Type": "application/json"}
    reply = requests.request(
        method, town.url + path, data=json.dumps(damaged(data.draw, BODIES[path])), headers=headers
    )
    town.lift("odd")
    assert reply.status_code in (200, 400), town.log_file.read_text()


def test_the_log_holds_no_coordinate(town):
    town.get("/route/v1/driving/-0.0987654,51.5012345;0,x")
    town.get("/route/v1/driving/-0.0987654,51.5012345;-0.1,51.5")
    town.post("/rank", {"incident": {"lat": 51.5012345, "lon": -0.0987654}})
    assert "The map is at" in town.log_file.read_text()
    assert "51.50" not in town.log_file.read_text() + town.get("/metrics").text
