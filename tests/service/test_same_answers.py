"""Whatever is asked over HTTP, the times are those of `predict`."""

import numpy as np
import pandas as pd
import pytest
import shapely
from serving import ends_of, joined

import bluelight

DEPART = "2024-03-05T08:40:30"


def test_routes(service, model, queries):
    for query, answer in zip(queries.itertuples(), model.predict(queries).itertuples(), strict=True):
        for options in ("", "radiuses=250;250&steps=true"):  # the quick path, and the general one
            reply = service.osrm("route", ends_of(query), f"depart={query.depart}&{options}", query.vehicle_type)
            figures = [reply["routes"][0][name] for name in ("duration", "p10", "p90", "distance")]
            assert figures == pytest.approx([answer.eta_s, answer.p10_s, answer.p90_s, answer.distance_m], abs=0.11)
        steps = reply["routes"][0]["legs"][0]["steps"]
        assert sum(step["duration"] for step in steps) == pytest.approx(answer.eta_s, abs=0.11)
        assert min(step["duration"] for step in steps) >= 0


def test_a_vehicle_with_a_bearing_is_under_way(service, model, queries):
    moving = queries.drop(columns="vehicle_type").assign(depart=DEPART, heading_deg=40)
    replies = [
        service.osrm("route", ends_of(query), f"depart={DEPART}&bearings=40,179;") for query in moving.itertuples()
    ]
    assert [reply["routes"][0]["duration"] for reply in replies] == pytest.approx(model.predict(moving).eta_s, abs=0.11)


def test_a_time_may_be_local_or_have_an_offset_or_be_seconds(service, queries):
    forms = [
        "2024-07-02T08:40",
        "2024-07-02T07:40Z",
        "2024-07-02T09:40+02:00",
        "2024-07-02T09:40%2B02:00",
        "1719906000",
    ]
    ends = ends_of(queries.iloc[0])
    seconds = [
        service.osrm("route", ends, f"depart={each}")["routes"][0]["duration"] for each in [*forms, "2024-07-02T03:00"]
    ]
    assert len(set(seconds[:-1])) == 1
    assert seconds[-1] != seconds[0]


@pytest.mark.parametrize(("sources", "destinations"), [(20, 20), (20, 1), (1, 20)])
def test_tables(service, model, queries, sources, destinations):
    starts, ends = queries[["from_lat", "from_lon"]][:sources], queries[["to_lat", "to_lon"]][:destinations]
    coordinates = joined([*starts.from_lat, *ends.to_lat], [*starts.from_lon, *ends.to_lon])
    rows = [";".join(map(str, each)) for each in (range(sources), range(sources, sources + destinations))]
    options = f"sources={rows[0]}&destinations={rows[1]}&depart={DEPART}&annotations=duration,distance"
    reply = service.osrm("table", coordinates, options, profile=model.vehicles[1])
    answers = model.predict(starts.merge(ends, how="cross").assign(depart=DEPART, vehicle_type=model.vehicles[1]))
    assert np.ravel(reply["durations"]) == pytest.approx(answers.eta_s, abs=0.11)
    assert np.ravel(reply["distances"]) == pytest.approx(answers.distance_m, abs=0.11)


def test_an_unknown_profile_is_refused(service, model, queries):
    reply = service.osrm("route", ends_of(queries.iloc[0]), profile="bicycle")
    assert reply["code"] == "InvalidValue"
    assert model.vehicles[0] in reply["message"]


def test_ranking(service, model, queries):
    vehicles = queries[["id", "from_lat", "from_lon", "vehicle_type"]].rename(
        columns=lambda name: name.removeprefix("from_")
    )
    vehicles = vehicles.assign(heading_deg=[None, 200] * 10)
    vehicles.loc[3, "lat"] += 0.2
    incident = {"lat": queries.to_lat[0], "lon": queries.to_lon[0]}
    body = {"incident": incident, "depart": DEPART, "within_s": 200, "geometry": True}
    listed = vehicles.astype(object).where(vehicles.notna(), None).to_dict("records")
    ranked = pd.DataFrame(service.post("/rank", body | {"vehicles": listed}).json()["vehicles"])
    expected = bluelight.rank_vehicles(model, vehicles, **incident, depart=DEPART, within_s=200)
    columns = ["id", "eta_s", "p10_s", "p90_s", "chance", "distance_m", "status"]
    pd.testing.assert_frame_equal(ranked[columns], expected[columns], check_dtype=False, atol=0.11)
    assert ranked["rank"].count() == ranked.geometry.count() == 19


def test_isochrones(service, model, city):
    stations = bluelight.read_places(city.places["stations"])
    origin = stations.iloc[0][["lat", "lon"]].to_dict()
    band = service.post("/isochrone", origin | {"minutes": [2], "depart": DEPART}).json()["features"][0]
    expected = bluelight.isochrones(model, **origin, minutes=[2], depart=DEPART)
    assert shapely.geometry.shape(band["geometry"]).equals(shapely.from_wkt(expected.geometry[0]))


@pytest.mark.parametrize(("minutes", "from_dispatch"), [(4, False), (2, True)])
def test_coverage(service, model, city, minutes, from_dispatch):
    stations = bluelight.read_places(city.places["stations"])[["id", "lat", "lon"]][:6].assign(
        vehicles=[1, 0, 0, 2, 1, 1],
        cars=[0, 0, 1, 1, 0, 0],
        shift_start_h=22,
        shift_hours=[24, 24, 24, 24, 1, 24],
        vehicle_type=["AEU"] * 5 + ["FRU"],
    )
    asked = {"minutes": [minutes], "depart": DEPART, "from_dispatch": from_dispatch}
    reply = service.post("/coverage", asked | {"vehicles": stations.to_dict("records")}).json()
    expected = bluelight.coverage(model, stations, bluelight.read_places(city.places["population"]), **asked)
    assert 0 < reply["shares"][0]["share"] == expected.shares[minutes] < 1
    columns = ["eta_s", "response_s", "nearest"]
    pd.testing.assert_frame_equal(pd.DataFrame({name: reply[name] for name in columns}), expected.demand[columns])
    assert set(reply["nearest"]) == {"S1", "S3", "S4", "S6", None}
    assert (reply["meaning"], *reply["notes"]) == (expected.meaning, *expected.notes)


def test_coverage_within_the_call_handling_is_refused(service, city):
    vehicles = bluelight.read_places(city.places["stations"])[["id", "lat", "lon"]].to_dict("records")
    reply = service.post("/coverage", {"vehicles": vehicles, "minutes": [1]})
    assert reply.status_code == 400
    assert "call handling takes 90 s" in reply.json()["message"]
