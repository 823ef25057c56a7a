import pytest
from dispatch_records import make_responses

from bluelight import InputError
from bluelight.pipeline.intake.kinds import read_source
from bluelight.pipeline.workspace.folder import Workspace


@pytest.fixture
def kind_of(empty_workspace, tmp_path):
    def read_kind(table, kind=None):
        path = tmp_path / "table.csv"
        path.write_text("Monthly export\n" + table.to_csv(index=False))
        workspace = Workspace.open(empty_workspace)
        return read_source(workspace, workspace.params(), path, kind=kind).kind

    return read_kind


def test_responses_are_told_by_their_columns(kind_of):
    assert kind_of(make_responses(incident_id="1", category="A")) == "responses"
    assert kind_of(make_responses().drop(columns="callsign")) == "responses"


def test_a_table_that_is_another_kind_too_stays_so_until_it_is_forced(kind_of, caplog):
    table = make_responses()
    others = {
        "log": table.assign(time=table.depart, lat=table.to_lat, lon=table.to_lon),
        "activations": table.assign(incident_id="1", dispatched=table.depart),
        "incidents": table.assign(incident_id="1", category="A").drop(columns="callsign"),
    }
    for kind, other in others.items():
        assert kind_of(other) == kind
        assert "--kind responses" in caplog.messages[-1]
        assert kind_of(other, kind="responses") == "responses"


def test_queries_and_trips_are_refused(kind_of):
    with pytest.raises(InputError, match="queries"):
        kind_of(make_responses().drop(columns="arrive"))
    with pytest.raises(InputError, match="trips fit"):
        kind_of(make_responses(leg="sp", length_m=900))
