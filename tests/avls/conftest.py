import pytest
from helpers import STREET, make_network


@pytest.fixture(scope="session")
def street(tmp_path_factory):
    return make_network(tmp_path_factory.mktemp("street"), [([(-100, 0), (9000, 0)], STREET)])
