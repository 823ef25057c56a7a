"""Small road files and logs, drawn in metres."""

import json
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd
import pytest
import shapely
import yaml
from click.testing import CliRunner

import bluelight
from bluelight.cli import main
from bluelight.network.projection import to_degrees, to_metres
from bluelight.pipeline.tracking.registry import Registry
from bluelight.pipeline.tracking.store import connect
from bluelight.pipeline.workspace.folder import Workspace

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not (SHARED / "data").is_dir(), reason="the real data in ../shared is not here")
CRS = "+proj=tmerc +lat_0=51.5 +lon_0=-0.1 +datum=WGS84 +units=m"
STREET = {"highway": "residential"}
ONE_WAY = STREET | {"oneway": "yes"}
START = pd.Timestamp("2024-03-05T10:00Z")
QUICK = {"tuning": {"evaluations": 14, "journeys": 40}, "best": {"route_steps": 6, "trees": 10, "folds": 2}}


def degrees(points):
    return to_degrees(CRS, *np.array(points, dtype=float).reshape(-1, 2).T)


def metres(wkt):
    lon, lat = shapely.get_coordinates(shapely.from_wkt(wkt)).T
    return np.column_stack(to_metres(CRS, lat, lon))


def write_osm(path, ways, node_tags=None):
    """`ways` are (points, tags). Ways share a node where they share a point; a third coordinate keeps them apart."""

    def tagged(tags):
        return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in tags.items())

    ids = {point: number for number, point in enumerate(dict.fromkeys(p for line, _ in ways for p in line), start=1)}
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for (point, number), lat, lon in zip(ids.items(), *degrees([point[:2] for point in ids]), strict=True):
        lines.append(
            f'<node id="{number}" lat="{lat:.7f}" lon="{lon:.7f}">{tagged((node_tags or {}).get(point, {}))}</node>'
        )
    for number, (points, tags) in enumerate(ways, start=1):
        lines.append(
            f'<way id="{number}">' + "".join(f'<nd ref="{ids[p]}"/>' for p in points) + f"{tagged(tags)}</way>"
        )
    path.write_text("\n".join([*lines, "</osm>"]), encoding="utf-8")
    return path


def make_network(folder, ways, node_tags=None):
    return bluelight.read_network(
        write_osm(folder / "roads.osm", ways, node_tags), settings=bluelight.NetworkSettings(crs=CRS)
    )


def grid_ways(size=5, block_m=200):
    steps = [block_m * step for step in range(size)]
    return [([(x, y) for x in steps], STREET) for y in steps] + [([(x, y) for y in steps], STREET) for x in steps]


def make_log(points, *, times_s=None, start=START, **columns):
    lat, lon = degrees(points)
    times = start + pd.to_timedelta(15 * np.arange(len(lat)) if times_s is None else times_s, unit="s")
    return pd.DataFrame({"time": times, "callsign": "A1", "incident_id": "1", "lat": lat, "lon": lon, **columns})


def make_queries(*pairs, **columns):
    (from_lat, from_lon), (to_lat, to_lon) = (degrees([pair[end] for pair in pairs]) for end in (0, 1))
    ends = {"from_lat": from_lat, "from_lon": from_lon, "to_lat": to_lat, "to_lon": to_lon}
    return pd.DataFrame(
        {"id": [f"{n:03}" for n in range(len(pairs))], "depart": "2024-03-05T10:00:00Z", **ends, **columns}
    )


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def score(kind, predicted, truth, folder):
    """By the scoring rule of the real data."""
    predicted.to_csv(folder / "predicted.csv", index=False)
    command = [sys.executable, SHARED / "tools/score.py", kind, folder / "predicted.csv", truth]
    return json.loads(subprocess.check_output(command))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, timeout_s=240):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.2)
    return result


def edit_params(folder, **sections):
    params = yaml.safe_load((folder / "params.yaml").read_text())
    for name, values in sections.items():
        params[name] = params[name] | values if isinstance(values, dict) else values
    (folder / "params.yaml").write_text(yaml.safe_dump(params))


@contextmanager
def registry(folder):
    workspace = Workspace.open(folder)
    with connect(workspace) as client:
        yield Registry(client, workspace, "bluelight")


def aliases(folder):
    with registry(folder) as models:
        return models.aliases()


def start(folder, *arguments, **options):
    """A command in a process of its own, with its output in one pipe."""
    command = [sys.executable, "-m", "bluelight", "-w", str(folder), *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)


def stages_run(log_text):
    """The stages that a training run's log shows to have done work."""
    return [name for name, skipped in re.findall(r"\[\d+/\d+\] (\S+)\n(  up to date)?", log_text) if not skipped]


def model_bytes(folder):
    return {path.name: path.read_bytes() for path in (folder / "data" / "model").iterdir()}
