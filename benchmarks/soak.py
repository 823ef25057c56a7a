"""Ten minutes of 32 clients on Porto's model, with a promotion in the middle. Linux only."""

import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import bluelight
from benchmarks.common import PORTO_ROADS, PORTO_ZONE, porto_logs, show
from benchmarks.servers import Client, bluelight_server
from benchmarks.service import porto_ends, train
from benchmarks.usage import resident_mb

CLIENTS = 32
MINUTES = 10
SHARES = {"route": 0.85, "steps": 0.05, "nearest": 0.03, "table": 0.03, "rank": 0.04}


def next_request(rng, origins, destinations):
    kind = rng.choice(list(SHARES), p=list(SHARES.values()))
    row = rng.integers(len(origins))
    when = f"depart={1_700_000_000 + rng.integers(7 * 86_400)}"
    some = [origins[each] for each in rng.integers(len(origins), size=30)]
    if kind == "rank":
        vehicles = [{"id": number} | position(text) for number, text in enumerate(some)]
        return "/rank", json.dumps({"incident": position(destinations[row]), "vehicles": vehicles})
    urls = {
        "route": f"/route/v1/driving/{origins[row]};{destinations[row]}?{when}",
        "steps": f"/route/v1/driving/{origins[row]};{destinations[row]}?{when}&steps=true&annotations=true",
        "nearest": f"/nearest/v1/driving/{origins[row]}",
        "table": f"/table/v1/driving/{';'.join(some)}?{when}",
    }
    return urls[kind], None


def position(text):
    lon, lat = map(float, text.split(","))
    return {"lat": lat, "lon": lon}


def keep_asking(port, seed, started_s, until_s):
    """For each request: its minute, whether it was answered, the version that answered, and its seconds."""
    rng, client, ends = np.random.default_rng(seed), Client(port), porto_ends()
    results = []
    while time.monotonic() < until_s:
        reply, _, seconds = client.ask(*next_request(rng, *ends))
        minute = int((time.monotonic() - started_s) // 60)
        results.append((minute, reply.status == 200, reply.headers["X-Model-Version"], seconds))
    return results


def soak(workspace, minutes=MINUTES):
    """Version 1 must be the champion, and there must be a version 2."""
    with bluelight_server(workspace) as server, ThreadPoolExecutor(CLIENTS) as pool:
        started_s = time.monotonic()
        until_s = started_s + 60 * minutes
        clients = [pool.submit(keep_asking, server.port, seed, started_s, until_s) for seed in range(CLIENTS)]
        memory_mb = []
        for minute in range(minutes):
            if minute == minutes // 2:
                subprocess.run([sys.executable, "-m", "bluelight", "-w", workspace, "promote", "2"], check=True)
            time.sleep(max(started_s + 60 * (minute + 1) - time.monotonic(), 0))
            memory_mb.append(resident_mb(server.pid))
        results = [result for client in clients for result in client.result()]
    rows = []
    for minute, megabytes in enumerate(memory_mb):
        _, answered, versions, seconds = zip(
            *(each for each in results if min(each[0], minutes - 1) == minute), strict=True
        )
        rows.append(
            {
                "Minute": minute + 1,
                "Requests": f"{len(answered):,}",
                "Failed": answered.count(False),
                "Versions": " and ".join(Counter(versions)),
                "Median, ms": f"{1000 * np.median(seconds):.0f}",
                "99th percentile, ms": f"{1000 * np.quantile(seconds, 0.99):.0f}",
                "Memory, MB": f"{megabytes:,.0f}",
            }
        )
    show(f"{CLIENTS} clients, each asking as fast as it is answered", rows)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        workspace = train(Path(scratch) / "porto", PORTO_ROADS, porto_logs(), PORTO_ZONE)
        bluelight.train(workspace, overrides={"best.trees": 200}, promote=False)
        soak(workspace)
