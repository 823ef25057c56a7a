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

_SPILL_SHARE = 0.01  # of the largest month's rows
_JOURNEY_COLUMNS = ["depart", "minutes", "km"]
_DUPLICATE = "duplicate or superseded"


def month_facts(workspace: Workspace) -> dict[str, dict[str, Any]]:
    """By month, its counts and its measures. Rows in = quarantined + filtered + kept."""
    months = {}
    for month in workspace.months():
        facts = _read_counts(workspace, month)
        duplicates = facts.pop("duplicates")
        facts["filtered"] = {_DUPLICATE: duplicates, **facts["filtered"]}
        facts["measures"] = read_json(workspace.matched_folder(month) / "month.json")["measures"]
        months[month] = facts
    most_rows = max((facts["rows_in"] for facts in months.values()), default=0)
    for facts in months.values():
        # A month of a few rows that spilled over midnight has no journeys, and that is no cause for a note.
        if not facts["kept"] and facts["rows_in"] < _SPILL_SHARE * most_rows:
            facts["notes"] = []
    return months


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
    not_selected = add_up(month["rows_lost"]["selected"] for month in counts)
    outside_journeys = add_up(month["rows_lost"]["cut"] for month in counts)
    cleaned_away = add_up(month["rows_lost"]["cleaned"] for month in counts)
    left_out = add_up(month["journeys_left_out"] for month in counts)
    rows_kept = sum(month["kept"] for month in counts)
    rows_in_journeys = rows_kept + sum(cleaned_away.values())
    rows_selected = rows_in_journeys + sum(outside_journeys.values())
    return [
        Step("Selected", rows=rows_selected, rows_lost=not_selected),
        Step.of_journeys("Cut into journeys", as_cut, rows=rows_in_journeys, rows_lost=outside_journeys),
        Step.of_journeys("Cleaned", journeys, rows=rows_kept, rows_lost=cleaned_away, journeys_lost=left_out),
    ]


def steps_to_cleaning(workspace: Workspace, months: Sequence[str]) -> list[Step]:
    counts = [_read_counts(workspace, month) for month in months]
    rows_read = sum(month["rows_in"] for month in counts)
    invalid = add_up({_DUPLICATE: month["duplicates"], **month["quarantined_by"]} for month in counts)
    return [
        Step("Read", rows=rows_read),
        Step("Valid", rows=rows_read - sum(invalid.values()), rows_lost=invalid),
        *cleaning_steps(counts, _read_as_cut(workspace, months), _read_journeys(workspace, months)),
    ]


def whole_funnel(workspace: Workspace) -> list[Step]:
    """It forks twice: into training and held-out journeys, and into those that teach routes and whole times."""
    steps = steps_to_cleaning(workspace, workspace.months())
    cleaned_count = steps[-1].journeys or 0
    held_out = pd.read_parquet(workspace.results_file, columns=[*_JOURNEY_COLUMNS, "on_map"])
    drawn = pd.read_parquet(workspace.training_folder / "journeys.parquet")
    return [
        *steps,
        *_training_steps(workspace, held_out, drawn, cleaned_count),
        *_teaching_steps(drawn),
        *_held_out_steps(workspace, held_out),
    ]


def _training_steps(
    workspace: Workspace, held_out: pd.DataFrame, drawn: pd.DataFrame, cleaned_count: int
) -> list[Step]:
    training = _read_journeys(workspace, read_json(workspace.split_file)["training_months"])
    training = training[training.depart < held_out.depart.min()]
    not_training = {
        "held out": len(held_out),
        "older than training.max_months": cleaned_count - len(training) - len(held_out),
    }
    not_drawn = {"over training.max_journeys, so only in the speed sums": len(training) - len(drawn)}
    return [
        Step.of_journeys("For training", training, journeys_lost=not_training),
        Step.of_journeys("Drawn for fitting", drawn, journeys_lost=not_drawn),
    ]


def _teaching_steps(drawn: pd.DataFrame) -> list[Step]:
    """Of the journeys drawn for fitting: those that teach routes, and those that teach whole times."""
    incomplete = drawn.incomplete_as.value_counts().to_dict()
    faulty_clock = drawn.lost_time | (drawn.set_aside == TOO_FAST)
    untimed = {"a jump shows that its stamps miss some time": int(faulty_clock.sum())}
    return [
        Step.of_journeys("Drawn, and matched whole", drawn[drawn.complete], journeys_lost=incomplete),
        Step.of_journeys("Drawn, and soundly timed", drawn[~faulty_clock], journeys_lost=untimed),
    ]


def _held_out_steps(workspace: Workspace, held_out: pd.DataFrame) -> list[Step]:
    left_out = _read_as_cut(workspace, workspace.months()).dropna(subset="left_out_as")
    left_out = left_out[left_out.depart >= held_out.depart.min()]
    scored = scored_journeys(held_out)
    not_scored = left_out.left_out_as.value_counts().to_dict()
    not_scored["an end is outside the road network"] = len(held_out) - len(scored)
    return [
        Step.of_journeys("Cut in the held-out period", pd.concat([held_out, left_out])),
        Step.of_journeys("Scored", scored, journeys_lost=not_scored),
    ]


def _read_counts(workspace: Workspace, month: str) -> dict[str, Any]:
    validation = read_json(workspace.funnel_file(month, "validate.json"))
    cleaning = read_json(workspace.funnel_file(month, "clean.json"))
    return validation | cleaning


def _read_as_cut(workspace: Workspace, months: Sequence[str]) -> pd.DataFrame:
    """The journeys before cleaning, with those that it left out."""
    return pd.concat(pd.read_parquet(workspace.funnel_file(month, "cut.parquet")) for month in months)


def _read_journeys(workspace: Workspace, months: Sequence[str]) -> pd.DataFrame:
    return pd.concat(pd.read_parquet(workspace.journeys_file(month), columns=_JOURNEY_COLUMNS) for month in months)
