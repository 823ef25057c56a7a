"""Gather the funnel from what the stages wrote."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from bluelight.avls.cleaning import TOO_FAST, CleanedJourneys
from bluelight.avls.responses.overlap import HELD_BY_GPS
from bluelight.avls.responses.sifting import Sifted
from bluelight.avls.shapes import SelectionReport
from bluelight.evaluation.funnel import Step, add_up
from bluelight.evaluation.scores import scored_journeys
from bluelight.files.atomic import read_json
from bluelight.pipeline.dag.merging import MonthOfResponses, responses_by_month
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.units import MPS_PER_MPH

_SPILL_SHARE = 0.01  # of the largest month's rows
_JOURNEY_COLUMNS = ["depart", "minutes", "km"]
_DUPLICATE = "duplicate or superseded"


class _Part(NamedTuple):
    """What became of one month's logs, or of its responses."""

    month: str
    counts: dict[str, Any]
    as_cut: pd.DataFrame  # the journeys before cleaning, with those that it left out
    journeys: pd.DataFrame


def month_facts(workspace: Workspace) -> dict[str, dict[str, Any]]:
    """By month, its counts and its measures. Rows in = quarantined + filtered + kept."""
    logs = _log_parts(workspace, workspace.log_months())
    responses = _response_parts(workspace)
    months = {}
    for month in workspace.months():
        facts = _added([part.counts for part in logs + responses if part.month == month])
        duplicates = facts.pop("duplicates")
        facts["filtered"] = {_DUPLICATE: duplicates, **facts["filtered"]}
        facts["measures"] = _measures(workspace, month, responses)
        months[month] = facts
    most_rows = max((facts["rows_in"] for facts in months.values()), default=0)
    for facts in months.values():
        # A month of a few rows that spilled over midnight has no journeys, and that is no cause for a note.
        if not facts["kept"] and facts["rows_in"] < _SPILL_SHARE * most_rows:
            facts["notes"] = []
    return months


def _added(counts: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Numbers are summed and lists joined, at any depth."""
    total: dict[str, Any] = {}
    for each in counts:
        for key, value in each.items():
            if key not in total:
                total[key] = value
            elif isinstance(value, dict):
                total[key] = _added([total[key], value])
            else:
                total[key] = total[key] + value
    return total


def _measures(workspace: Workspace, month: str, responses: list[_Part]) -> dict[str, float]:
    """`journeys` counts both kinds. A measure of one kind is left out of a month that has none of it."""
    measures = {"journeys": 0.0}
    if month in workspace.log_months():
        measures |= read_json(workspace.matched_folder(month) / "month.json")["measures"]
    for part in responses:
        if part.month == month and len(part.as_cut):
            straight_mps = 1000 * part.as_cut.km / (60 * part.as_cut.minutes)
            measures["journeys"] += len(part.journeys)
            measures["responses"] = float(len(part.journeys))
            measures["response_speed_mph"] = float(straight_mps.median() / MPS_PER_MPH)
    return measures


def count_cleaning(selection: SelectionReport, cleaned: CleanedJourneys) -> dict[str, Any]:
    """What the clean stage records of a month."""
    return {
        "kept": cleaned.fix_count,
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
    """Of the logs alone."""
    return _steps_to_cleaning(_log_parts(workspace, months))


def response_steps(sifted: Sifted) -> list[Step]:
    """Of responses that have not been set beside any GPS."""
    parts = []
    for month, counts in sifted.counts.items():
        kept = sifted.responses[sifted.responses.month == month]
        parts.append(_response_part(month, counts, MonthOfResponses(kept, held_by_gps=kept[:0], notes=[])))
    return _steps_to_cleaning(parts)


def _steps_to_cleaning(parts: Sequence[_Part]) -> list[Step]:
    counts = [part.counts for part in parts]
    as_cut = pd.concat(part.as_cut for part in parts)
    journeys = pd.concat(part.journeys for part in parts)
    rows_read = sum(month["rows_in"] for month in counts)
    invalid = add_up({_DUPLICATE: month["duplicates"], **month["quarantined_by"]} for month in counts)
    return [
        Step("Read", rows=rows_read),
        Step("Valid", rows=rows_read - sum(invalid.values()), rows_lost=invalid),
        *cleaning_steps(counts, as_cut, journeys),
    ]


def whole_funnel(workspace: Workspace) -> list[Step]:
    """It forks twice: into training and held-out journeys, and into those that teach routes and whole times."""
    parts = _log_parts(workspace, workspace.log_months()) + _response_parts(workspace)
    steps = _steps_to_cleaning(parts)
    cleaned_count = steps[-1].journeys or 0
    held_out = pd.read_parquet(workspace.results_file, columns=[*_JOURNEY_COLUMNS, "on_map"])
    drawn = pd.read_parquet(workspace.training_folder / "journeys.parquet")
    return [
        *steps,
        *_training_steps(workspace, parts, held_out, drawn, cleaned_count),
        *_teaching_steps(drawn),
        *_held_out_steps(parts, held_out),
    ]


def _training_steps(
    workspace: Workspace, parts: list[_Part], held_out: pd.DataFrame, drawn: pd.DataFrame, cleaned_count: int
) -> list[Step]:
    months = read_json(workspace.split_file)["training_months"]
    training = pd.concat(part.journeys for part in parts if part.month in months)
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


def _held_out_steps(parts: list[_Part], held_out: pd.DataFrame) -> list[Step]:
    left_out = pd.concat(part.as_cut for part in parts).dropna(subset="left_out_as")
    left_out = left_out[left_out.depart >= held_out.depart.min()]
    scored = scored_journeys(held_out)
    not_scored = left_out.left_out_as.value_counts().to_dict()
    not_scored["an end is outside the road network"] = len(held_out) - len(scored)
    return [
        Step.of_journeys("Cut in the held-out period", pd.concat([held_out, left_out])),
        Step.of_journeys("Scored", scored, journeys_lost=not_scored),
    ]


def _log_parts(workspace: Workspace, months: Sequence[str]) -> list[_Part]:
    parts = []
    for month in months:
        validation = read_json(workspace.funnel_file(month, "validate.json"))
        cleaning = read_json(workspace.funnel_file(month, "clean.json"))
        as_cut = pd.read_parquet(workspace.funnel_file(month, "cut.parquet"))
        journeys = pd.read_parquet(workspace.journeys_file(month), columns=_JOURNEY_COLUMNS)
        parts.append(_Part(month, validation | cleaning, as_cut, journeys))
    return parts


def _response_parts(workspace: Workspace) -> list[_Part]:
    by_month = responses_by_month(workspace)
    counts = read_json(workspace.response_counts_file) if by_month else {}
    return [_response_part(month, counts[month], responses) for month, responses in by_month.items()]


def _response_part(month: str, sifting: Mapping[str, Any], responses: MonthOfResponses) -> _Part:
    """In the shape of a month of logs. Each response is both a row and a journey."""
    in_gps = {HELD_BY_GPS: len(responses.held_by_gps)}
    counts = {
        "rows_in": sifting["rows_in"],
        "quarantined": sum(sifting["quarantined_by"].values()),
        "quarantined_by": sifting["quarantined_by"],
        "duplicates": sifting["duplicates"],
        "checks": sifting["checks"],
        "kept": len(responses.kept),
        "filtered": sifting["not_selected"] | in_gps,
        "rows_lost": {"selected": sifting["not_selected"], "cut": {}, "cleaned": in_gps},
        "journeys_left_out": in_gps,
        "notes": sifting["notes"] + responses.notes,
    }
    journeys = responses.kept[_JOURNEY_COLUMNS]
    left_out = responses.held_by_gps[_JOURNEY_COLUMNS].assign(left_out_as=HELD_BY_GPS)
    return _Part(month, counts, pd.concat([journeys, left_out]), journeys)
