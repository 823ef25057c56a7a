import pandas as pd
from helpers import run


def synthesise(folder, *, seed):
    run("synth", folder, "--network", "roads.osm", "--months", 1, "--journeys", 30, "--seed", seed)
    return folder / "avls/2024-01.csv"


def test_the_same_seed_gives_the_same_synthetic_logs_over_any_roads(folder):
    log = synthesise(folder / "first", seed=1)
    assert synthesise(folder / "again", seed=1).read_bytes() == log.read_bytes()
    assert synthesise(folder / "other", seed=2).read_bytes() != log.read_bytes()
    rows = pd.read_csv(log)
    assert set(rows.speed_mph % 5) == {0}
    assert set(rows.heading_deg % 15) == {0}
    assert set(rows.vehicle_type) == {"AEU", "FRU"}
