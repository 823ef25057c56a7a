"""The two ways into a state: by a drive from an earlier state, or by a break in the journey."""

from typing import NamedTuple

from bluelight.kernels import inner_kernel
from bluelight.matching.hmm.journey import Journey, apart_m, elapsed_s
from bluelight.matching.hmm.lattice import Lattice
from bluelight.matching.tracks import Verdict

_MIN_BRIDGE_MPS = 2.0  # across a gap, a slower pace than this hides a stop or an errand


class Step(NamedTuple):
    """What two fixes say of a drive between them."""

    straight_m: float
    longest_m: float  # the most that could have been driven
    crawl_m: float  # a drive across a gap is a crawl if it is shorter than this, and yet no halt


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
def step_between(journey: Journey, earlier: int, later: int) -> Step:
    seconds = elapsed_s(journey.tracks, earlier, later)
    return Step(
        straight_m=apart_m(journey.tracks, earlier, later),
        longest_m=journey.ceiling_mps * seconds + journey.rules.radius_m,
        crawl_m=_MIN_BRIDGE_MPS * seconds if seconds > journey.gap_s else 0.0,
    )


@inner_kernel
def offer(journey: Journey, lattice: Lattice, step: Step, target: int, arrival: Arrival) -> None:
    """Make an arrival the way into the state `target`, if it is the best yet and its timing fits."""
    state = lattice.states[target]
    score = arrival.cost + state.emission_cost
    if journey.rules.pairwise:
        # The thesis charges |route - straight line|. With the route paid for, that leaves twice any shortfall.
        score += 2 * max(0.0, step.straight_m - arrival.length_m)
    if score >= state.score:
        return
    if arrival.length_m > step.longest_m or step.crawl_m > arrival.length_m > journey.halt_m:
        lattice.counts.refusals += 1
        return
    state.score = score
    state.source = arrival.source
    state.label = arrival.label
    state.verdict = Verdict.CONTINUES.value
    lattice.counts.best_score = min(lattice.counts.best_score, score)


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
