"""The two ways into a state: by a drive from an earlier state, or by a break in the journey."""

from typing import NamedTuple

from bluelight.kernels import inner_kernel
from bluelight.matching.hmm.journey import Journey, apart_m, elapsed_s, longest_route_m
from bluelight.matching.hmm.lattice import Lattice
from bluelight.matching.tracks import Verdict

_MIN_BRIDGE_MPS = 2.0  # across a gap, a slower pace than this hides a stop or an errand


class Arrival(NamedTuple):
    """A drive from the state `source`, by the path `label`."""

    source: int
    label: int
    cost: float  # of the whole journey so far
    length_m: float  # of this drive alone


class Break(NamedTuple):
    cost: float
    verdict: int  # the reason that the new part will give


@inner_kernel
def offer(journey: Journey, lattice: Lattice, target: int, arrival: Arrival) -> bool:
    """Make an arrival the way into the state `target`, if it is the best yet and its timing fits. Says if it was."""
    state = lattice.states[target]
    earlier = lattice.states[arrival.source].fix
    score = arrival.cost + state.emission_cost
    if journey.rules.pairwise:
        # The thesis charges |route - straight line|. With the route paid for, that leaves twice any shortfall.
        score += 2 * max(0.0, apart_m(journey.tracks, earlier, state.fix) - arrival.length_m)
    if score >= state.score or not _timing_fits(journey, earlier, state.fix, arrival.length_m):
        return False
    state.score = score
    state.source = arrival.source
    state.label = arrival.label
    state.verdict = Verdict.CONTINUES.value
    return True


@inner_kernel
def _timing_fits(journey: Journey, earlier: int, later: int, length_m: float) -> bool:
    if length_m > longest_route_m(journey, earlier, later):
        return False
    seconds = elapsed_s(journey.tracks, earlier, later)
    crawls_across_gap = seconds > journey.gap_s and journey.halt_m < length_m < _MIN_BRIDGE_MPS * seconds
    return not crawls_across_gap


@inner_kernel
def break_between(journey: Journey, earlier: int, later: int, at_an_end: bool) -> Break:
    """`at_an_end` says that one of the two fixes is the journey's first or last."""
    rules = journey.rules
    jump_m = apart_m(journey.tracks, earlier, later)
    seconds = elapsed_s(journey.tracks, earlier, later)
    possible_m = journey.ceiling_mps * seconds
    cost = journey.metres_per_nat * rules.break_nats + rules.jump_rate * min(jump_m, possible_m)
    if jump_m > possible_m:
        verdict = Verdict.BEGINS_TOO_FAST.value
        if at_an_end and rules.max_outliers > 0:
            # This break only cuts off one wild fix, so it is priced as an outlier.
            cost = journey.metres_per_nat * rules.outlier_nats + possible_m
    elif seconds > journey.gap_s:
        verdict = Verdict.BEGINS_AFTER_GAP.value
    else:
        verdict = Verdict.BEGINS_NO_ROUTE.value
    return Break(cost, verdict)
