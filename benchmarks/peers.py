"""fastmm, Valhalla and OSRM behind one interface. `seconds` counts only the time inside a peer's own call."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import shapely

from bluelight.files.times import epoch_seconds
from bluelight.network.projection import to_degrees, to_metres
from bluelight.pipeline.processes import path_with_scripts


@contextmanager
def silenced():
    """The peers log from C++, straight to the file descriptors."""
    sys.stdout.flush()
    saved = [os.dup(1), os.dup(2)]
    with Path(os.devnull).open("w") as nowhere:
        try:
            for descriptor in (1, 2):
                os.dup2(nowhere.fileno(), descriptor)
            yield
        finally:
            for descriptor, copy in enumerate(saved, start=1):
                os.dup2(copy, descriptor)
                os.close(copy)


def _module(*arguments):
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

    def match(self, fixes):
        """One journey's route, as WKT parts."""
        return [shapely.LineString(line).wkt for line in self.lines(fixes) if len(line) > 1]


class Fastmm(Peer):
    """On our own links, since it reads no road file."""

    def __init__(self, roads, network, folder):
        import fastmm

        self.fastmm, self.crs, self.graph = fastmm, network.crs, fastmm.Network()
        shapes = np.split(np.column_stack([network.point_x, network.point_y]), network.first_point[1:-1])
        for link, shape in enumerate(shapes):
            self.graph.add_edge(link, int(network.link_from[link]), int(network.link_to[link]), list(map(tuple, shape)))
        self.graph.finalize()
        self.matcher = fastmm.FastMapMatch(
            self.graph, fastmm.TransitionMode.SHORTEST, max_distance_between_candidates=1200, cache_dir=folder
        )

    def lines(self, fixes):
        x, y = to_metres(self.crs, fixes.lat.to_numpy(), fixes.lon.to_numpy())
        track = self.fastmm.Trajectory.from_xy_tuples(list(zip(x, y, strict=True)))
        result = self.timed(self.matcher.match, track, 8, 50, 20, reverse_tolerance=20)
        for part in result.subtrajectories if result else []:
            points = [(point.x, point.y) for step in part.segments for edge in step.edges for point in edge.points]
            if points:
                yield np.column_stack(to_degrees(self.crs, *np.array(points).T)[::-1])


class Valhalla(Peer):
    def __init__(self, roads, network, folder):
        import valhalla

        (folder / "tiles").mkdir()
        config = valhalla.get_config(tile_extract="", tile_dir=folder / "tiles")
        config["service_limits"]["trace"].update(max_distance=1e7, max_shape=10**6)
        (folder / "valhalla.json").write_text(json.dumps(config))
        _module("valhalla", "valhalla_build_tiles", "-c", folder / "valhalla.json", roads)
        self.actor = valhalla.Actor(folder / "valhalla.json")

    def lines(self, fixes):
        from valhalla.utils import decode_polyline

        shape = [
            {"lat": lat, "lon": lon, "time": at}
            for lat, lon, at in zip(fixes.lat, fixes.lon, epoch_seconds(fixes.time), strict=True)
        ]
        request = {"shape": shape, "costing": "auto", "shape_match": "map_snap", "directions_type": "none"}
        answer = json.loads(self.timed(self.actor.trace_route, json.dumps(request)) or "{}")
        for trip in [answer, *answer.get("alternates", [])] if answer else []:
            yield from (decode_polyline(leg["shape"]) for leg in trip["trip"]["legs"])


class Osrm(Peer):
    def __init__(self, roads, network, folder):
        import osrm

        (folder / "roads.osm.pbf").write_bytes(roads.read_bytes())
        _module(
            "osrm", "extract", "-p", Path(osrm.__file__).parent / "share/profiles/car.lua", folder / "roads.osm.pbf"
        )
        _module("osrm", "contract", folder / "roads.osrm")
        self.osrm, self.engine = osrm, osrm.OSRM(str(folder / "roads.osrm"))

    def lines(self, fixes):
        request = self.osrm.MatchParameters(
            coordinates=list(zip(fixes.lon, fixes.lat, strict=True)),
            timestamps=epoch_seconds(fixes.time).astype(int).tolist(),
            radiuses=[10.0] * len(fixes),
            geometries="geojson",
            overview="full",
        )
        answer = self.timed(self.engine.Match, request)
        for matching in answer["matchings"] if answer else []:
            yield [tuple(point) for point in matching["geometry"]["coordinates"]]

    def route_all(self, queries, *, geometry):
        """Returns the seconds taken."""
        self.seconds = 0.0
        for row in queries.itertuples():
            ends = [(row.from_lon, row.from_lat), (row.to_lon, row.to_lat)]
            self.timed(
                self.engine.Route, self.osrm.RouteParameters(coordinates=ends, overview="full" if geometry else "false")
            )
        return self.seconds


PEERS = {"fastmm": Fastmm, "Valhalla": Valhalla, "OSRM": Osrm}
