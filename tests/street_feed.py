"""One vehicle's log along a straight street, written as spells of driving, standing and silence."""

import pandas as pd
from helpers import make_log

import bluelight
from bluelight.avls.cleaning import clean_journeys
from bluelight.avls.shapes import select_journeys

EN_ROUTE = {"status": "en_route"}
FREE = {"status": "available"}


def feed(*spells, interval_s=15):
    """Each spell is (fixes, metres between them, labels). With labels of None, the unit is silent."""
    rows = []
    x = 0
    for fix_count, step_m, labels in spells:
        for _ in range(fix_count):
            x += step_m
            rows.append({"x": x, "heard": labels is not None} | (labels or {}))
    rows = pd.DataFrame(rows)
    log = make_log([(x, 0) for x in rows.pop("x")], times_s=interval_s * rows.index).drop(columns="incident_id")
    return log.join(rows)[rows.heard]


def select(street, log, **selection):
    return select_journeys(bluelight.read_log(log), bluelight.SelectionSettings(**selection), street)


def cut(street, log, **selection):
    """The cleaned journeys. Every row must be accounted for."""
    chosen = select(street, log, **selection)
    cleaned = clean_journeys(chosen.fixes, bluelight.CleaningSettings())
    assert len(cleaned.fixes) + sum(chosen.removed.values()) + sum(cleaned.removed.values()) == len(log)
    return cleaned.journeys


def seconds(street, *spells, **selection):
    return cut(street, feed(*spells), **selection).actual_s.tolist()
