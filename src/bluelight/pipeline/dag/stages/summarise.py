"""The stage that writes the few figures and tables that `dvc metrics` and `dvc plots` show. All are aggregates."""

import pandas as pd

from bluelight.evaluation.names import label
from bluelight.evaluation.scores import errors_s, scored_journeys
from bluelight.files.atomic import read_json, write_json
from bluelight.files.output import write_table
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params

_HEADLINE_SCORES = ("mae_s", "bias_s", "coverage_80", "irlf", "journeys")
_DISTANCE_BANDS = 10


def summarise(workspace: Workspace, params: Params) -> None:
    scores = read_json(workspace.scores_file)
    headline = {name: round(scores["best"][name], 3) for name in _HEADLINE_SCORES if name in scores["best"]}
    write_json(workspace.metrics_file, headline)

    results = scored_journeys(pd.read_parquet(workspace.results_file))
    results = results.assign(error_s=errors_s(results, "best").abs(), hour=results.hour_of_week % 24)
    band = pd.qcut(results.km.rank(method="first"), _DISTANCE_BANDS, labels=False, duplicates="drop")
    tables = {
        "methods": pd.DataFrame([{"method": label(name), "mae_s": each["mae_s"]} for name, each in scores.items()]),
        "hours": results.groupby("hour", as_index=False).agg(mae_s=("error_s", "mean")),
        "distances": results.groupby(band).agg(median_km=("km", "median"), mae_s=("error_s", "mean")),
    }
    for name, table in tables.items():
        write_table(table.round(1), workspace.plots_folder / f"{name}.csv")
