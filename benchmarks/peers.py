"""fastmm, Valhalla and OSRM behind one interface. `seconds` counts only the time inside a peer's own call.

The keyword arguments of a peer's `lines` are its settings. Their defaults suit fixes that are 15 s apart.
"""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely

from bluelight.files.times import epoch_seconds
from bluelight.network.projection import to_degrees, to_metres
from bluelight.pipeline.workspace.environment import path_with_scripts

STDOUT_AND_STDERR = (1, 2)


@contextmanager
def silenced():
    """The peers log from C++, straight to the file descriptors."""
    sys.stdout.flush()
    saved = {descriptor: os.dup(descriptor) for descriptor in STDOUT_AND_STDERR}
    with Path(os.devnull).open("w") as nowhere:
        try:
            for descriptor in STDOUT_AND_STDERR:
                os.dup2(nowhere.fileno(), descriptor)
            yield
        finally:
            for descriptor, copy in saved.items():
                os.dup2(copy, descriptor)
                os.close(copy)


def _run_module(*arguments):
    environment = os.environ | {"PATH": path_with_scripts()}
    subprocess.run([sys.executable, "-m", *map(str, arguments)], env=environment, check=True, capture_output=True)


class Peer:
    seconds = 0.0

    def timed(self, call, *arguments, **options):
        """The call's result, or None if the peer gives up."""
        started = time.perf_counter()
        try:
            return call(*arguments, **options)
        except RuntimeError:
            return None
        finally:
            self.seconds += time.perf_counter() - started

    def match(self, fixes, **settings):
        """One journey's route, as WKT parts."""
        return [shapely.LineString(line).wkt for line in self.lines(fixes, **settings) if len(line) > 1]


def _pieces(network, link, piece_m):
    """The first and last point of each piece of a link, cut at its shape points about every `piece_m`.

    Both directions of a road are cut at the same points, so that a route can turn back there.
    """
    first = network.first_point[link]
    last = network.first_point[link + 1] - 1
    points = np.arange(first, last + 1)
    if not network.is_road[link]:
        points = points[::-1]
    along_m = np.abs(network.point_along_m[points] - network.point_along_m[points[0]])
    piece = along_m.round(3) // piece_m
    cuts = points[1:][np.diff(piece) > 0]
    return pairwise(sorted({first, *cuts, last}))


class Fastmm(Peer):
    """On our own links, since it reads no road file. It can turn back only at an edge's end, hence `piece_m`."""

    def __init__(self, roads, network, folder):
        import fastmm

        self.fastmm = fastmm
        self.network = network
        self.folder = folder
        self.matchers = {}
        self.graphs = []

    def graph(self, piece_m):
        network = self.network
        # Junctions keep their numbers, and the points between them follow.
        node = network.node_count + np.unique(network.point_id, return_inverse=True)[1]
        node[network.first_point[:-1]] = network.link_from
        node[network.first_point[1:] - 1] = network.link_to
        points = list(zip(network.point_x, network.point_y, strict=True))
        pieces = [piece for link in range(network.link_count) for piece in _pieces(network, link, piece_m)]
        graph = self.fastmm.Network()
        for edge, (first, last) in enumerate(pieces):
            graph.add_edge(edge, int(node[first]), int(node[last]), points[first : last + 1])
        graph.finalize()
        return graph

    def matcher(self, piece_m, table_m):
        """Builds the table of shortest paths up to `table_m` long, the first time that it is asked for."""
        if (piece_m, table_m) not in self.matchers:
            graph = self.graph(piece_m)
            mode = self.fastmm.TransitionMode.SHORTEST
            self.matchers[piece_m, table_m] = self.fastmm.FastMapMatch(graph, mode, table_m, cache_dir=self.folder)
            self.graphs.append(graph)  # a graph must live as long as its matcher
        return self.matchers[piece_m, table_m]

    def lines(self, fixes, *, piece_m=np.inf, table_m=1200, candidates=8, radius_m=50, gps_error_m=20, reverse_m=20):
        crs = self.network.crs
        x, y = to_metres(crs, fixes.lat.to_numpy(), fixes.lon.to_numpy())
        track = self.fastmm.Trajectory.from_xy_tuples(list(zip(x, y, strict=True)))
        match = self.matcher(piece_m, table_m).match
        result = self.timed(match, track, candidates, radius_m, gps_error_m, reverse_tolerance=reverse_m)
        if not result:
            return
        for part in result.subtrajectories:
            # A reversed edge is a stopped vehicle's drift, which the scoring would take for driving the wrong way.
            edges = [edge for step in part.segments for edge in step.edges if not edge.reversed]
            points = [(point.x, point.y) for edge in edges for point in edge.points]
            if points:
                part_x, part_y = np.array(points).T
                lat, lon = to_degrees(crs, part_x, part_y)
                yield np.column_stack([lon, lat])


class Valhalla(Peer):
    def __init__(self, roads, network, folder):
        import valhalla

        (folder / "tiles").mkdir()
        config = valhalla.get_config(tile_extract="", tile_dir=folder / "tiles")
        config["service_limits"]["trace"].update(max_distance=1e7, max_shape=10**6)
        config["meili"]["customizable"].append("breakage_distance")
        (folder / "valhalla.json").write_text(json.dumps(config))
        _run_module("valhalla", "valhalla_build_tiles", "-c", folder / "valhalla.json", roads)
        self.valhalla = valhalla
        self.config = config
        self.folder = folder
        self.actors = {}

    def actor(self, sigma_z, beta):
        """Valhalla ignores these two settings in a request, so each pair of values needs its own configuration."""
        if (sigma_z, beta) not in self.actors:
            self.config["meili"]["default"].update(sigma_z=sigma_z, beta=beta)
            path = self.folder / f"valhalla-{sigma_z}-{beta}.json"
            path.write_text(json.dumps(self.config))
            self.actors[sigma_z, beta] = self.valhalla.Actor(path)
        return self.actors[sigma_z, beta]

    def lines(self, fixes, *, sigma_z=4.07, beta=3, **trace_options):
        from valhalla.utils import decode_polyline

        shape = [
            {"lat": lat, "lon": lon, "time": at}
            for lat, lon, at in zip(fixes.lat, fixes.lon, epoch_seconds(fixes.time), strict=True)
        ]
        request = {"shape": shape, "costing": "auto", "shape_match": "map_snap", "directions_type": "none"}
        request["trace_options"] = trace_options
        reply = self.timed(self.actor(sigma_z, beta).trace_route, json.dumps(request))
        if not reply:
            return
        answer = json.loads(reply)
        # The later parts of a broken route come as alternates.
        for part in [answer, *answer.get("alternates", [])]:
            for leg in part["trip"]["legs"]:
                yield decode_polyline(leg["shape"])


class Osrm(Peer):
    def __init__(self, roads, network, folder):
        import osrm

        roads_copy = folder / "roads.osm.pbf"  # OSRM writes its files beside the roads
        roads_copy.write_bytes(roads.read_bytes())
        profile = Path(osrm.__file__).parent / "share/profiles/car.lua"
        _run_module("osrm", "extract", "-p", profile, roads_copy)
        _run_module("osrm", "contract", folder / "roads.osrm")
        self.osrm = osrm
        self.engine = osrm.OSRM(str(folder / "roads.osrm"))

    def lines(self, fixes, *, radius_m=10, gaps="split", tidy=False):
        request = self.osrm.MatchParameters(
            coordinates=list(zip(fixes.lon, fixes.lat, strict=True)),
            timestamps=epoch_seconds(fixes.time).astype(int).tolist(),
            radiuses=[float(radius_m)] * len(fixes),
            gaps=gaps,
            tidy=tidy,
            geometries="geojson",
            overview="full",
        )
        answer = self.timed(self.engine.Match, request)
        if not answer:
            return
        for matching in answer["matchings"]:
            yield [tuple(point) for point in matching["geometry"]["coordinates"]]

    def route_all(self, queries, *, geometry):
        """Returns the seconds taken."""
        self.seconds = 0.0
        overview = "full" if geometry else "false"
        for row in queries.itertuples():
            ends = [(row.from_lon, row.from_lat), (row.to_lon, row.to_lat)]
            request = self.osrm.RouteParameters(coordinates=ends, overview=overview)
            self.timed(self.engine.Route, request)
        return self.seconds


PEERS = {"fastmm": Fastmm, "Valhalla": Valhalla, "OSRM": Osrm}
