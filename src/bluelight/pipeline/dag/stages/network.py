"""The stage that turns the road files into a network."""

from bluelight.network.reading import read_network
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params


def build_network(workspace: Workspace, params: Params) -> None:
    network = read_network(workspace.data / "roads", settings=params.network)
    network.save(workspace.network_file)
