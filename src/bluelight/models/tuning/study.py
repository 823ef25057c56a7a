"""Run a tuner within bounds and a budget, keeping a journal from which an interrupted run resumes."""

import json
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from bluelight.arrays import Floats
from bluelight.models.tuning.forms import CostForm
from bluelight.models.tuning.settings import TuneSettings
from bluelight.models.tuning.tuners import TUNERS
from bluelight.progress import progress

Evaluate = Callable[[Sequence[Floats]], Iterable[float]]


class _BudgetSpentError(Exception):
    pass


def run_study(
    evaluate: Evaluate, form: CostForm, settings: TuneSettings, *, seed: int, journal: Path | None = None
) -> pd.DataFrame:
    """Every trial in order, with its parameters and `score`. The first is the form's starting point.

    Tuners are deterministic, so a run resumes by starting again and reading the scores that the journal holds.
    """
    remembered, span = _read_journal(journal), form.high - form.low
    trials: dict[tuple[float, ...], float] = {}

    def score(points: Floats) -> Floats:
        keys = [tuple((form.low + point.clip(0, 1) * span).round(10).tolist()) for point in points]
        new = [key for key in dict.fromkeys(keys) if key not in trials]
        allowed = new[: settings.evaluations - len(trials)]
        unknown = [key for key in allowed if key not in remembered]
        for key, value in zip(unknown, evaluate([np.array(key) for key in unknown]), strict=True):
            remembered[key] = value
            if journal:
                with journal.open("a") as stream:
                    stream.write("\n" + json.dumps([key, value]))
        trials.update({key: remembered[key] for key in allowed})
        bar.update(len(allowed))
        if len(allowed) < len(new):
            raise _BudgetSpentError
        return np.array([trials[key] for key in keys])

    with progress("Tuning", total=settings.evaluations, unit=" trials") as bar, suppress(_BudgetSpentError):
        TUNERS[settings.tuner](score, (form.start - form.low) / span, form.step / span, settings, seed)
    return pd.DataFrame(list(trials), columns=list(form.names)).assign(score=list(trials.values()))


def best_values(trials: pd.DataFrame) -> dict[str, float]:
    return trials.loc[trials.score.idxmin()].drop("score").to_dict()


def _read_journal(journal: Path | None) -> dict[tuple[float, ...], float]:
    remembered = {}
    for line in journal.read_text().splitlines() if journal and journal.exists() else []:
        with suppress(json.JSONDecodeError):  # a kill can cut a line short
            key, value = json.loads(line)
            remembered[tuple(key)] = value
    return remembered
