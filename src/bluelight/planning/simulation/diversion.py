"""When a vehicle on its way to a lesser call may be offered for a Category A call."""

from bluelight.planning.simulation.desk import Desk
from bluelight.planning.simulation.state.incidents import Call

_FAR_RATIO = 1.5  # a vehicle this many times as far as the nearest free one is not worth a search


def worth_diverting(call: Call, desk: Desk, *, free: list[int], divertible: list[int]) -> list[int]:
    """Those of `divertible` that would beat every free vehicle by `divert_saving_s`."""
    if not free or not divertible:
        return divertible
    if desk.straight_m(call, divertible).min() > _FAR_RATIO * desk.straight_m(call, free).min():
        return []
    ranking = desk.quickest(call, free + divertible)
    if desk.is_free[ranking.vehicles[0]]:
        return []
    eta_s = dict(zip(ranking.vehicles, ranking.eta_s, strict=True))
    free_etas_s = [eta_s[vehicle] for vehicle in eta_s if desk.is_free[vehicle]]
    if not free_etas_s:  # the search stopped before it came to a free vehicle
        free_etas_s = desk.quickest(call, free).eta_s
    to_beat_s = min(free_etas_s)
    saving_s = desk.settings.divert_saving_s or 0
    return [vehicle for vehicle in eta_s if not desk.is_free[vehicle] and eta_s[vehicle] + saving_s <= to_beat_s]
