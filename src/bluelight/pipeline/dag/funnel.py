"""Gather the funnel from what the stages wrote."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bluelight.avls.cleaning import TOO_FAST, Cleaned
from bluelight.avls.shapes import Selection
from bluelight.evaluation.funnel import Step, add_up
from bluelight.evaluation.scores import scored_journeys
from bluelight.files.atomic import read_json
from bluelight.pipeline.workspace.folder import Workspace

_SPILL_SHARE = 0.01
_SIZES = ["depart", "minutes", "km"]


def month_facts(workspace: Workspace) -> dict[str, dict[str, Any]]:
    """By month, its counts and its measures. Rows in = quarantined + filtered + kept."""
    months = {}
    for month in workspace.months():
        facts = _counts(workspace, month)
        facts["filtered"] = {"duplicate or superseded": facts.pop("duplicates"), **facts["filtered"]}
        months[month] = facts | {"measures": read_json(workspace.data / "matched" / month / "month.json")["measures"]}
    largest = max((facts["rows_in"] for facts in months.values()), default=0)
    for facts in months.values():
        if not facts["kept"] and facts["rows_in"] < _SPILL_SHARE * largest:
            facts["notes"] = []  # a few rows that spilled over midnight say nothing of the log's codes
    return months


def _counts(workspace: Workspace, month: str) -> dict[str, Any]:
    folder = workspace.data / "funnel"
    return read_json(folder / f"{month}.validate.json") | read_json(folder / f"{month}.clean.json")


def count_cleaning(selection: Selection, cleaned: Cleaned) -> dict[str, Any]:
    """What the clean stage records of a month."""
    return {
        "kept": len(cleaned.fixes),
        "filtered": selection.removed | cleaned.removed,
        "rows_lost": {"selected": selection.not_selected, "cut": selection.outside, "cleaned": cleaned.removed},
        "journeys_left_out": cleaned.left_out,
        "notes": selection.notes + cleaned.notes,
    }


def cleaning_steps(counts: Sequence[Mapping[str, Any]], as_cut: pd.DataFrame, journeys: pd.DataFrame) -> list[Step]:
    """From selection to cleaning. `counts` are as `count_cleaning` gives them."""
    not_selected, outside, dropped = (
        add_up(each["rows_lost"][step] for each in counts) for step in ("selected", "cut", "cleaned")
    )
    kept = sum(each["kept"] for each in counts)
    in_journeys = kept + sum(dropped.values())
    left_out = add_up(each["journeys_left_out"] for each in counts)
    return [
        Step("Selected", in_journeys + sum(outside.values()), rows_lost=not_selected),
        Step.of_journeys("Cut into journeys", as_cut, rows=in_journeys, rows_lost=outside),
        Step.of_journeys("Cleaned", journeys, rows=kept, rows_lost=dropped, journeys_lost=left_out),
    ]


def steps_to_cleaning(workspace: Workspace, months: Sequence[str]) -> list[Step]:
    counts = [_counts(workspace, month) for month in months]
    read = sum(each["rows_in"] for each in counts)
    invalid = add_up({"duplicate or superseded": each["duplicates"], **each["quarantined_by"]} for each in counts)
    return [
        Step("Read", read),
        Step("Valid", read - sum(invalid.values()), rows_lost=invalid),
        *cleaning_steps(counts, _as_cut(workspace, months), _journeys(workspace, months)),
    ]


def whole_funnel(workspace: Workspace) -> list[Step]:
    """It forks twice: into training and held-out journeys, and into those that teach routes and whole times."""
    steps = steps_to_cleaning(workspace, workspace.months())
    split = read_json(workspace.data / "held_out" / "split.json")
    held_out = pd.read_parquet(workspace.data / "results.parquet", columns=[*_SIZES, "on_map"])
    scored = scored_journeys(held_out)
    training = _journeys(workspace, split["training_months"])
    training = training[training.depart < held_out.depart.min()]
    drawn = pd.read_parquet(
        workspace.data / "training" / "journeys.parquet",
    )
    not_training = {
        "held out": len(held_out),
        "older than training.max_months": (steps[-1].journeys or 0) - len(training) - len(held_out),
    }
    not_drawn = {"over training.max_journeys, so only in the speed sums": len(training) - len(drawn)}
    incomplete = drawn.incomplete_as.value_counts().to_dict()
    faulty_clock = drawn.lost_time | (drawn.set_aside == TOO_FAST)
    untimed = {"a jump shows that its stamps miss some time": int(faulty_clock.sum())}
    left_out = _as_cut(workspace, workspace.months()).dropna(subset="left_out_as")
    left_out = left_out[left_out.depart >= held_out.depart.min()]
    not_scored = left_out.left_out_as.value_counts().to_dict()
    not_scored["an end is outside the road network"] = len(held_out) - len(scored)
    return [
        *steps,
        Step.of_journeys("For training", training, journeys_lost=not_training),
        Step.of_journeys("Drawn for fitting", drawn, journeys_lost=not_drawn),
        Step.of_journeys("Drawn, and matched whole", drawn[drawn.complete], journeys_lost=incomplete),
        Step.of_journeys("Drawn, and soundly timed", drawn[~faulty_clock], journeys_lost=untimed),
        Step.of_journeys("Cut in the held-out period", pd.concat([held_out, left_out])),
        Step.of_journeys("Scored", scored, journeys_lost=not_scored),
    ]


def _as_cut(workspace: Workspace, months: Sequence[str]) -> pd.DataFrame:
    return pd.concat(pd.read_parquet(workspace.data / "funnel" / f"{month}.cut.parquet") for month in months)


def _journeys(workspace: Workspace, months: Sequence[str]) -> pd.DataFrame:
    return pd.concat(pd.read_parquet(workspace.journeys_file(month), columns=_SIZES) for month in months)
