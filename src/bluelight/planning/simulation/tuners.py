"""Policies that must learn from earlier calls before they can dispatch."""

from typing import NamedTuple

import pandas as pd

from bluelight.planning.simulation.policies import Policy
from bluelight.planning.simulation.study import Simulator


class TunedPolicy(NamedTuple):
    policy: Policy
    weights: dict[str, float]  # what was learned, for the run's log


class PolicyTuner:
    """Makes a policy for each fleet. It is registered by name in that policy's place."""

    def tune(
        self, simulator: Simulator, stations: pd.DataFrame, past_calls: pd.DataFrame, *, trials: int
    ) -> TunedPolicy:
        """`past_calls` come before those on which the policy will be scored."""
        raise NotImplementedError


class CardTuner(PolicyTuner):
    def tune(
        self, simulator: Simulator, stations: pd.DataFrame, past_calls: pd.DataFrame, *, trials: int
    ) -> TunedPolicy:
        card = simulator.tune_card(stations, past_calls, trials=trials)
        return TunedPolicy(card, weights=dict(card.weights))
