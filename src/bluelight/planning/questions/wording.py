"""The answers in sentences. None claims more than its interval allows."""

import math
from collections.abc import Sequence

from bluelight.planning.questions.changes import WhatIf
from bluelight.planning.questions.intervals import Interval
from bluelight.planning.questions.sizing import Sizing
from bluelight.planning.questions.trials import Contrast, Trial
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.words import counted

_OVERLOADED = 0.85  # the share of duty time above which queues may never clear
_FEW_CALLS = 100
_FEW_UNREACHED = 0.005
_MOST_LISTED = 10


def describe_sizing(sizing: Sizing, settings: SimulationSettings) -> list[str]:
    """The answer comes first."""
    goal = f"{100 * sizing.share:g}% of Category A calls within {minutes(settings.target_a_s)}"
    if sizing.ambulances is not None and sizing.standing(sizing.ceiling) == "above":
        sentences = _describe_choice(sizing, sizing.curve[sizing.ambulances], goal)
    else:
        sentences = _describe_ceiling(sizing, goal)
    present = sizing.present
    sentences.append(f"The present fleet of {present.ambulances:,} reaches {share_text(present.share('A'))}.")
    if sizing.ambulances not in (None, present.ambulances):
        sentences.append(_describe_placing(sizing.contrast))
    return sentences


def _describe_placing(contrast: Contrast) -> str:
    stations = contrast.before.stations
    added = contrast.after.stations.vehicles - stations.vehicles
    places = [f"{abs(count):.0f} at {name}" for name, count in zip(stations["id"], added, strict=True) if count]
    if len(places) > _MOST_LISTED:
        places[_MOST_LISTED - 1 :] = [f"the rest at {len(places) - _MOST_LISTED + 1} other stations"]
    verb = "adds" if added.sum() > 0 else "takes away"
    return f"The fleet of {contrast.after.ambulances:,} {verb} {_listed(places)}."


def _describe_ceiling(sizing: Sizing, goal: str) -> list[str]:
    ceiling = share_text(sizing.ceiling.share("A"))
    advice = "To choose better sites, run `bluelight locate`."
    standing = sizing.standing(sizing.ceiling)
    if standing == "below":
        has_shifts = (sizing.present.stations.shift_hours < 24).any()
        causes = "call handling, the shifts and the roads" if has_shifts else "call handling and the roads"
        return [
            f"No number of ambulances at these stations reaches {goal}: the ceiling is {ceiling}.",
            f"That is with so many that no station runs out, so the limit is set by {causes}. {advice}",
        ]
    if standing == "straddles":
        sentences = [
            f"No number of ambulances at these stations is shown to reach {goal}: the ceiling is {ceiling}.",
            "That is with so many that no station runs out, and its interval straddles the target. More calls would "
            f"narrow it. {advice}",
        ]
        if sizing.ambulances is not None:
            reached = share_text(sizing.contrast.after.share("A"))
            sentences.append(
                f"The search chose {sizing.ambulances:,}, and on other calls that fleet reaches {reached}."
            )
        return sentences
    return [
        f"These calls do not settle how many ambulances reach {goal}.",
        f"No fleet did so in the search, but on the other calls the ceiling is {ceiling}. Simulate more calls.",
    ]


def _describe_choice(sizing: Sizing, chosen: Trial, goal: str) -> list[str]:
    fleet = counted(chosen.ambulances, "ambulance")
    answer, verdict = {
        "above": (f"A fleet of {fleet} reaches {goal}", "That is clear of the target."),
        "straddles": (
            f"It takes about {fleet} to reach {goal}",
            "That interval straddles the target, so the fleet may fall just short.",
        ),
        "below": (f"It takes more than the {fleet} that the search chose to reach {goal}", "That falls short."),
    }[sizing.standing(chosen)]
    bounds = _describe_bounds(sizing)
    return [
        f"{answer}: {bounds}." if bounds else f"{answer}.",
        f"On calls that the search did not use, the fleet of {chosen.ambulances:,} reaches "
        f"{share_text(chosen.share('A'))}. {verdict}",
        f"However many are added, the ceiling is {share_text(sizing.ceiling.share('A'))}.",
    ]


def _describe_bounds(sizing: Sizing) -> str:
    bounds = []
    if sizing.surely_too_few not in (None, sizing.ambulances):
        bounds.append(f"{sizing.surely_too_few:,} is clearly too few")
    if sizing.surely_enough is None:
        bounds.append(f"even {max(sizing.curve):,} is not clearly enough")
    elif sizing.surely_enough != sizing.ambulances:
        bounds.append(f"{sizing.surely_enough:,} is clearly enough")
    return ", and ".join(bounds)


def describe_what_if(result: WhatIf, settings: SimulationSettings) -> list[str]:
    """The answer comes first."""
    actions = [f"{verb} {_listed(ids)}" for verb, ids in (("closing", result.closed), ("moving", result.moved)) if ids]
    action = " and ".join(actions)
    subject = action[0].upper() + action[1:]
    contrast = result.contrast
    sentences = []
    for category, target_s in (("A", settings.target_a_s), ("C", settings.target_c_s)):
        if len(contrast.before.of(category)):
            sentences.append(f"{subject} {_describe_effect(contrast, category, target_s)}.")
            subject = "It"
    slower_s = contrast.response_change_s("A")
    if slower_s.excludes_zero:
        sentences.append(
            f"The mean Category A response changes by {slower_s.mean:+.1f} s ({interval_text(slower_s, '{:+.1f}')})."
        )
    return [*sentences, *result.steps]


def _describe_effect(contrast: Contrast, category: str, target_s: float) -> str:
    figure = f"the share of Category {category} calls reached within {minutes(target_s)}"
    change = contrast.share_change(category)
    levels = f"from {contrast.before.share(category).mean:.1%} to {contrast.after.share(category).mean:.1%}"
    points = f"{100 * change.mean:+.1f} points ({interval_text(change, '{:+.1f}', scale=100)})"
    if not change.excludes_zero:
        return f"makes no clear difference to {figure}, which goes {levels}: a change of {points}"
    return f"{'raises' if change.mean > 0 else 'lowers'} {figure} {levels}: a change of {points}"


def list_cautions(contrast: Contrast) -> list[str]:
    cautions = []
    for name, trial in (("present", contrast.before), ("changed", contrast.after)):
        if trial.busy_share > _OVERLOADED:
            cautions.append(
                f"The {name} fleet is busy {trial.busy_share:.0%} of the time. Its queue may never clear, and its "
                "figures then depend on how long the simulation runs. Check the rate of calls and the vehicles."
            )
    never_reached = contrast.before.calls.response_s.isna() & contrast.after.calls.response_s.isna()
    if never_reached.mean() > _FEW_UNREACHED:
        cautions.append(
            f"Neither fleet ever reaches {never_reached.mean():.1%} of the calls, and they count as late. Check that "
            "the roads lead to them from the stations."
        )
    urgent_calls = contrast.before.of("A").call.nunique()
    if urgent_calls < _FEW_CALLS:
        cautions.append(f"With {counted(urgent_calls, 'Category A call')}, there is little to go on. Simulate more.")
    return cautions


def share_text(share: Interval) -> str:
    return f"{share.mean:.1%} ({interval_text(share, '{:.1%}')})"


def interval_text(interval: Interval, form: str, *, scale: float = 1, label: str = "95% interval ") -> str:
    if math.isnan(interval.low):
        return "too few calls for an interval"
    return f"{label}{form.format(scale * interval.low)} to {form.format(scale * interval.high)}"


def minutes(seconds: float) -> str:
    return "1 minute" if seconds == 60 else f"{seconds / 60:.4g} minutes"


def _listed(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
