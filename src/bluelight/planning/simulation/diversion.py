"""When a vehicle on its way to a lesser need may be offered for a Category A call that has no vehicle."""

import numpy as np

from bluelight.arrays import Ints
from bluelight.planning.simulation.desk import Desk
from bluelight.planning.simulation.state.incidents import Call


def worth_diverting(call: Call, desk: Desk, *, free: Ints, divertible: Ints) -> list[int]:
    """Those of `divertible` that would beat every free vehicle by `divert_saving_s`."""
    if not len(free):
        return divertible.tolist()
    ranking = desk.quickest(call, np.concatenate([free, divertible]))
    if desk.is_free[ranking.vehicles[0]]:
        return []
    to_beat_s = desk.quickest(call, free).eta_s[0] - (desk.settings.divert_saving_s or 0)
    ranked = zip(ranking.vehicles, ranking.eta_s, strict=True)
    return [vehicle for vehicle, eta_s in ranked if not desk.is_free[vehicle] and eta_s <= to_beat_s]
