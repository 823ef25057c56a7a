"""Synthetic months of every shape, with the faults that make one row's fate depend on rows far from it."""

import shutil

import numpy as np
import pandas as pd
from helpers import ROOT
from known_fleet import SHAPES, drive_fleet

import bluelight
from bluelight.avls.dispatch import ACTIVATION_COLUMNS, activation_rows, join_activations
from bluelight.files.output import write_table
from bluelight.files.tables import Table
from bluelight.pipeline.workspace.folder import Workspace

MONTH = "2024-03"
UNTIDY_SHAPES = [*SHAPES, "statuses and siren", "two exports"]
_LABELS = ["status", "incident_id", "siren", "dest_lat", "dest_lon"]


def untidy_month(shape, seed=0):
    """As ingest would file it."""
    rng = np.random.default_rng(seed)
    fleet = drive_fleet(f"{MONTH}-05T10:00Z", vehicles=5, jobs=3, seed=seed)
    log, activations = fleet.export(shape if shape in SHAPES else "incidents")
    if shape == "statuses and siren":
        log = log.assign(siren=np.where(log.time.dt.minute % 4, "on", "off"))
        log.loc[log.callsign == "A2", "siren"] = None
    rows = bluelight.read_log(_spoil(log, rng))
    if activations is not None:
        rows = join_activations(rows, activation_rows(Table(activations, ACTIVATION_COLUMNS, None), timezone="UTC"))
    rows["order"] = np.where(rows.line % 7 == 0, 1, 0)
    if shape == "two exports":  # the second has no status, and one vehicle has none in the first
        rows["order"] = np.where(rows.time > rows.time.median(), 1, 0)
        rows.loc[(rows.order == 1) | (rows.callsign == "A3"), "status"] = None
    return rows.assign(source=pd.Categorical.from_codes(rows.order, ["first.csv", "second.csv"]))


def _spoil(log, rng):
    log = log.sort_values("time", kind="stable", ignore_index=True)
    log = log[(log.callsign != "A1") | (log.time.dt.minute % 3 == 0)]  # its silences are long only beside the others
    log = log[(log.callsign != "A4") | ~log.time.dt.floor("3min").to_frame().assign(unit=log.callsign).duplicated()]
    first_rows = log.groupby("callsign").head(1)
    last_rows = log.groupby("callsign").tail(1)
    # Each vehicle begins with two rows of one stamp: a blank one, and one with the labels on which vehicles end.
    last_labels = last_rows.filter(_LABELS).iloc[0].to_dict()
    twins = first_rows.assign(**last_labels, lat=first_rows.lat + 1e-5)
    log.loc[first_rows.index, log.columns.intersection(_LABELS)] = None
    log.loc[log.sample(frac=0.03, random_state=rng).index, log.columns.intersection(_LABELS)] = None
    log.loc[[*last_rows.index, *log.sample(frac=0.01, random_state=rng).index], "lat"] += 0.05
    log.loc[log.sample(4, random_state=rng).index, "lat"] = 999
    log.loc[log.sample(3, random_state=rng).index, "callsign"] = None
    return pd.concat([log, twins, log.sample(frac=0.05, random_state=rng)], ignore_index=True)


def bare_workspace(folder, network, rows):
    """Just what the stages of one month read."""
    workspace = Workspace(folder)
    network.save(workspace.network_file)
    shutil.copytree(ROOT / "expectations", workspace.expectations)
    write_table(rows, workspace.data / "months" / f"{MONTH}.parquet")
    return workspace
