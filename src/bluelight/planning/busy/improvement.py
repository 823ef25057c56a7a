"""Improve a plan by simulation, one move of one vehicle at a time."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from bluelight.arrays import Bools, Floats, Ints
from bluelight.errors import InputError
from bluelight.planning.busy.chances import lognormal_chances
from bluelight.planning.busy.fleets import as_stations, vehicles_by_site
from bluelight.planning.busy.hindsight import Hindsight, Sighting, Witness
from bluelight.planning.busy.time_allowed import time_allowed_s
from bluelight.planning.coverage import When
from bluelight.planning.positions import positions_m
from bluelight.planning.simulation.study import Calls, Simulator
from bluelight.progress import progress

_FIRST_REPLICATION = 10_000  # so that the search shares no random draws with a later comparison
_SOFTNESS = 0.1  # a call just outside the target counts nearly as one just inside, which steadies the score
_BLOCKS = 20  # of consecutive calls, whose differences are nearly independent
_NEAR_M = 1500
_NEAR_SITES = 8  # this many are near, however far they are
_LONG_MOVE_EVERY = 4  # trials


class Move(NamedTuple):
    from_site: str
    to_site: str


@dataclass(frozen=True)
class Improvement:
    sites: dict[str, int]  # vehicles, by site
    moves: list[Move]  # that lead there from the start
    trials: int  # fewer than were allowed, if no move was left that promised a gain


class _Trial(NamedTuple):
    vehicles: Ints  # by site
    scores: Floats  # by Category A call
    promises: Floats  # by a vehicle's present site and its new one
    moves: tuple[Move, ...]


def improve_plan(
    simulator: Simulator,
    sites: pd.DataFrame,
    start: dict[str, int],
    calls: Calls,
    *,
    trials: int,
    forced: Collection[str] = (),
    max_per_site: int | None = None,
    depart: When = "2024-01-09T12:00",
) -> Improvement:
    """Move vehicles among `sites`, to reach more Category A calls in time when the quickest vehicle is sent.

    Each trial simulates the move that `Hindsight` finds most promising at `depart`, on the same calls and draws. A good
    move often gains less than the noise. So a short one, whose promise is sound, is kept unless it loses over a
    standard error, and a long one only if it gains that much. The result is fitted to `calls`: score it on others.
    """
    time_allowed_s(simulator.model, simulator.settings, turnout_s=simulator.settings.turnout_s or 0)
    judge = _Judge(simulator, sites, calls, depart=depart)
    least = sites["id"].isin(forced).to_numpy().astype(np.int64)
    is_short = _short_moves(positions_m(simulator.model.network.crs, sites))
    untried = ~np.eye(len(sites), dtype=bool)
    ids = sites["id"].tolist()

    first = best = current = judge.simulate(vehicles_by_site(sites, start), moves=())
    seen = {first.vehicles.tobytes()}
    for number in progress("Improving", range(1, trials + 1), unit=" trials"):
        allowed = untried & (current.vehicles > least)[:, None] & (current.vehicles < (max_per_site or np.inf))
        preferred = is_short if number % _LONG_MOVE_EVERY else ~is_short
        moves = _best_first(current, allowed, preferred)
        move = next((move for move in moves if _moved(current.vehicles, *move).tobytes() not in seen), None)
        if move is None:
            break
        source, target = move
        trial = judge.simulate(
            _moved(current.vehicles, source, target), moves=(*current.moves, Move(ids[source], ids[target]))
        )
        seen.add(trial.vehicles.tobytes())
        gain, error = _paired_gain(trial, current)
        if gain > (-error if is_short[move] else error):
            current = trial
            best = max(best, trial, key=lambda kept: kept.scores.mean())
        else:
            untried[move] = False

    # The best score is partly luck, so the last plan is the answer unless the search has gone astray.
    is_better_than_start = current.scores.mean() > first.scores.mean()
    shortfall, error = _paired_gain(best, current)
    chosen = current if is_better_than_start and shortfall <= 2 * error else best
    return Improvement(_as_plan(sites, chosen.vehicles), list(chosen.moves), trials=len(seen) - 1)


class _Judge:
    """Simulates every plan on the same calls, with the same draws."""

    def __init__(self, simulator: Simulator, sites: pd.DataFrame, calls: Calls, *, depart: When) -> None:
        self._simulator = simulator
        self._sites = sites
        numbers = range(_FIRST_REPLICATION, _FIRST_REPLICATION + simulator.settings.replications)
        self._calls = {number: calls if isinstance(calls, pd.DataFrame) else calls(number) for number in numbers}
        places = pd.concat(self._calls.values())
        if places.empty:
            raise InputError("there is no call to improve the plan on. Give more calls, or a longer period.")
        self._hindsight = Hindsight(simulator, sites, places, depart=depart)

    def simulate(self, vehicles: Ints, *, moves: tuple[Move, ...]) -> _Trial:
        stations = as_stations(self._sites, _as_plan(self._sites, vehicles))
        responses_s, sighted_calls = [], []
        sightings: list[Sighting] = []
        for number, calls in self._calls.items():
            witness = Witness()
            outcomes = self._simulator.run(stations, calls, witness, replication=number).calls
            responses_s.append(outcomes.response_s[outcomes.category == "A"].fillna(np.inf).to_numpy())
            sighted_calls.append(outcomes.iloc[list(witness.sightings)])
            sightings += witness.sightings.values()
        response_s = np.concatenate(responses_s)
        if not len(response_s):
            raise InputError("the search is for Category A calls in time, and it was given none. Give more calls.")
        scores = lognormal_chances(response_s, within_s=self._simulator.settings.target_a_s, log_sd=_SOFTNESS)
        return _Trial(vehicles, scores, self._hindsight.promises(vehicles, pd.concat(sighted_calls), sightings), moves)


def _short_moves(site_xy: Floats) -> Bools:
    apart_m = cdist(site_xy, site_xy)
    last_near_m = np.sort(apart_m, axis=1)[:, min(_NEAR_SITES, len(site_xy) - 1)]
    return np.asarray(apart_m <= np.maximum(last_near_m, _NEAR_M)[:, None])


def _best_first(trial: _Trial, allowed: Bools, preferred: Bools) -> Iterator[tuple[int, int]]:
    """The moves that promise a gain: the preferred ones, and then the others."""
    source, target = np.nonzero(allowed & (trial.promises > 0))
    order = np.lexsort((-trial.promises[source, target], ~preferred[source, target]))
    return zip(source[order].tolist(), target[order].tolist(), strict=True)


def _moved(vehicles: Ints, source: int, target: int) -> Ints:
    moved = vehicles.copy()
    moved[source] -= 1
    moved[target] += 1
    return moved


def _paired_gain(trial: _Trial, baseline: _Trial) -> tuple[float, float]:
    """The gain in the mean score, and its standard error."""
    gains = trial.scores - baseline.scores
    by_block = [block.mean() for block in np.array_split(gains, min(_BLOCKS, len(gains)))]
    return float(gains.mean()), float(np.std(by_block) / np.sqrt(max(len(by_block) - 1, 1)))


def _as_plan(sites: pd.DataFrame, vehicles: Ints) -> dict[str, int]:
    return {site: int(count) for site, count in zip(sites["id"], vehicles, strict=True) if count}
