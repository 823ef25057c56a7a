"""The gate's checks. Each asks whether the challenger is proved to be within a margin of the champion."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeFloat, PositiveFloat

from bluelight.evaluation.calibration import in_interval
from bluelight.evaluation.names import DISTANCE_CURVE
from bluelight.evaluation.paired import mean_bounds
from bluelight.evaluation.scores import errors_s
from bluelight.files.times import epoch_seconds
from bluelight.settings import Settings
from bluelight.units import SECONDS_PER_DAY
from bluelight.words import counted

MET = "met"
OPEN = "not proved"
WORSE = "worse"
_NOMINAL_COVERAGE = 0.8
_UNSEEN_BLUNDER = 4  # times the champion's MAE


class GateSettings(Settings):
    approval: Literal["automatic", "manual"] = "automatic"
    min_journeys: int = Field(default=50, ge=2)
    confidence: float = Field(default=0.95, gt=0.5, lt=1)
    tolerance: NonNegativeFloat = 0.01
    margin: PositiveFloat = 0.05
    route_margin: PositiveFloat = 0.1
    coverage_margin: PositiveFloat = 0.05
    unanswered_margin: PositiveFloat = 0.02

    @property
    def mae_margin(self) -> float:
        return max(self.margin, self.tolerance)


class Check(NamedTuple):
    name: str
    figures: str
    margin: str
    outcome: str  # MET, OPEN or WORSE


def checks_against_champion(results: pd.DataFrame, settings: GateSettings) -> list[Check]:
    checks = [_error(results, settings), _unanswered(results, settings), _coverage(results, settings)]
    routed = results.dropna(subset=["best/irlf", "champion/irlf"])
    if len(routed) >= settings.min_journeys:
        checks.append(_routes(routed, settings))
    return checks


def check_against_curve(results: pd.DataFrame, settings: GateSettings) -> Check:
    """This one asks for no proof, or a service with few journeys could never have a first model."""
    ours_s = errors_s(results, "best").abs()
    curve_s = errors_s(results, DISTANCE_CURVE).abs()
    excess_s = ours_s - (1 + settings.mae_margin) * curve_s
    outcome = MET if excess_s.mean() <= 0 else _outcome(excess_s, results, settings)
    figures = f"MAE {ours_s.mean():.1f} s against {curve_s.mean():.1f} s on {counted(len(results), 'journey')}"
    return Check("error against a plain distance curve", figures, f"{settings.mae_margin:.0%}", outcome)


def _error(results: pd.DataFrame, settings: GateSettings) -> Check:
    ours_s = errors_s(results, "best").abs()
    theirs_s = errors_s(results, "champion").abs()
    excess_s = ours_s - (1 + settings.mae_margin) * theirs_s
    # A small sample may hold none of a model's rare blunders, so the proof must survive one more.
    outcome = _outcome(excess_s, results, settings, unseen_excess=_UNSEEN_BLUNDER * theirs_s.mean())
    figures = f"MAE {ours_s.mean():.1f} s against {theirs_s.mean():.1f} s on {counted(len(results), 'journey')}"
    return Check("error", figures, f"{settings.mae_margin:.0%}", outcome)


def _unanswered(results: pd.DataFrame, settings: GateSettings) -> Check:
    ours = results["best/eta_s"].isna().astype(float)
    theirs = results["champion/eta_s"].isna().astype(float)
    outcome = _outcome(ours - theirs - settings.unanswered_margin, results, settings)
    figures = f"{ours.mean():.1%} against {theirs.mean():.1%}"
    return Check("unanswered queries", figures, _points(settings.unanswered_margin), outcome)


def _coverage(results: pd.DataFrame, settings: GateSettings) -> Check:
    """Intervals that are too wide are as wrong as those that are too narrow."""
    ours = in_interval(results, "best").astype(float)
    theirs = in_interval(results, "champion").astype(float)
    away = 1 if ours.mean() > _NOMINAL_COVERAGE else -1
    champions_miss_the_other_way = max(away * (_NOMINAL_COVERAGE - theirs.mean()), 0)
    excess = away * (ours - theirs) - 2 * champions_miss_the_other_way - settings.coverage_margin
    figures = f"{ours.mean():.1%} in p10 to p90 against {theirs.mean():.1%}"
    return Check("intervals", figures, _points(settings.coverage_margin), _outcome(excess, results, settings))


def _routes(results: pd.DataFrame, settings: GateSettings) -> Check:
    ours = results["best/irlf"]
    theirs = results["champion/irlf"]
    outcome = _outcome(ours - (1 + settings.route_margin) * theirs, results, settings)
    figures = f"IRLF {ours.mean():.3f} against {theirs.mean():.3f} on {counted(len(results), 'journey')}"
    return Check("routes", figures, f"{settings.route_margin:.0%}", outcome)


def _points(share: float) -> str:
    return f"{100 * share:g} points"


def _outcome(excess: pd.Series, results: pd.DataFrame, settings: GateSettings, *, unseen_excess: float = 0) -> str:
    """`excess` is by journey: how far the challenger falls short of the margin."""
    if len(excess) < 2:
        return OPEN
    values = excess.to_numpy(dtype=float)
    day = (epoch_seconds(results.depart) // SECONDS_PER_DAY).astype(int)
    if mean_bounds(values, day, confidence=settings.confidence).low > 0:
        return WORSE
    if unseen_excess:
        values = np.append(values, unseen_excess)
        day = np.append(day, day[-1])
    return MET if mean_bounds(values, day, confidence=settings.confidence).high <= 0 else OPEN
