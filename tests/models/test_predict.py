import pytest
from helpers import grid_ways, make_network, make_queries

import bluelight
from bluelight.models.names import METHODS


def test_the_distribution_hangs_together(model, later_drives):
    queries = later_drives.journeys[:1]
    row = model.predict(queries, mean=True).iloc[0]
    assert row.p10_s < row.eta_s < row.p90_s
    assert row.p10_s < row.mean_s < row.p90_s
    chances = [
        model.predict(queries, within_s=limit_s).chance[0] for limit_s in (0, row.p10_s, row.eta_s, row.p90_s, 1e6)
    ]
    assert chances == pytest.approx([0, 0.1, 0.5, 0.9, 1], abs=0.01)
    assert model.predict(queries, method="hybrid", within_s=300)[["p10_s", "p90_s", "chance"]].isna().all(axis=None)


def test_unanswerable_rows_keep_their_place_and_say_why(model, later_drives):
    queries = later_drives.journeys[:4].astype({"depart": str}).assign(vehicle_type=["fru", "bicycle", None, "AEU"])
    queries.loc[3, "depart"] = "tomorrow"
    answers = model.predict(queries)
    assert list(answers) == ["id", "eta_s", "p10_s", "p90_s", "distance_m", "status"]
    assert answers.status.str[:24].tolist() == ["ok", "vehicle_type 'bicycle' i", "ok", "depart 'tomorrow' is not"]
    assert answers.eta_s.notna().tolist() == [True, False, True, False]
    for method in METHODS:
        assert model.predict(queries[:0], method=method, geometry=True).empty
        assert model.predict(queries.assign(to_lat=91.0), method=method, geometry=True).eta_s.isna().all()


def test_a_vehicle_under_way_leaves_in_the_direction_it_faces(tmp_path):
    model = bluelight.Model(make_network(tmp_path, grid_ways()))
    trip = ((300, 400), (0, 400))
    assert model.predict(make_queries(trip, trip, trip, heading_deg=[None, 270, 90])).distance_m.tolist() == [
        300,
        300,
        500,
    ]
