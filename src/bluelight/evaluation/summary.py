"""Scores as text."""

from bluelight.evaluation.calibration import OVERALL_LIMITS, SLICE_LIMITS, Coverage
from bluelight.evaluation.names import BASELINES, SAME_AS, WORST_COVERAGE, gain_over, label
from bluelight.evaluation.scores import Scores
from bluelight.models.names import METHODS

_MIN_NAME_WIDTH = 20
# What a method lacks, when it falls back on the other.
_LACKS = {
    ("metric-4", "metric-3"): "too few roads were driven enough in any one hour of the week",
    ("metric-5", "metric-4"): "too few links were driven often enough in any one hour of the week",
}


def format_run(scores: Scores) -> str:
    """The scores of a training run, which hold every method that its model could learn."""
    return "\n".join([format_scores(scores), *describe_left_out(scores)])


def format_scores(scores: Scores) -> str:
    """A small table for the terminal, and what it means."""
    sentences = [
        *describe_scope(scores),
        *describe_baselines(scores),
        *describe_coverage(scores),
        *describe_sameness(scores),
    ]
    return "\n".join([*_table(scores), "", *sentences])


def _table(scores: Scores) -> list[str]:
    longest_name = max(len(label(method)) for method in scores)
    width = max(_MIN_NAME_WIDTH, longest_name)
    heading = f"{'method':<{width}}{'MAE s':>7}{'95% interval':>15}{'MAPE':>8}{'bias s':>8}{'in 60 s':>9}"
    if has_route_scores(scores):
        heading += f"{'IRLF':>7}"
    lines = [heading]
    for method, score in scores.items():
        interval = f"{score['mae_s_low']:.0f} to {score['mae_s_high']:.0f}"
        line = (
            f"{label(method):<{width}}{score['mae_s']:>7.1f}{interval:>15}{score['mape']:>8.1%}{score['bias_s']:>8.0f}"
            f"{score['within_60s']:>9.0%}"
        )
        if "irlf" in score:
            line += f"{score['irlf']:>7.3f}"
        lines.append(line)
    return lines


def has_route_scores(scores: Scores) -> bool:
    """Whether GPS showed the whole route of any journey that was scored."""
    return any("irlf" in score for score in scores.values())


def describe_scope(scores: Scores) -> list[str]:
    """Which journeys the scores cover, in sentences."""
    best = scores.get("best") or next(iter(scores.values()))
    matched_or_not = ", matched or not" if has_route_scores(scores) else ""
    sentences = [f"The scores cover {best['journeys']:,.0f} held-out journeys{matched_or_not}."]
    if best["unanswered"]:
        sentences.append(f"For {best['unanswered']:,.0f} of them there is no answer, which counts as an ETA of zero.")
    if best.get("off_map"):
        sentences.append(
            f"Another {best['off_map']:,.0f} ({best['off_map_share']:.1%} of all) have an end outside the road "
            "network, and are not scored. To cover them, widen the road file with `bluelight roads FILE`."
        )
    return sentences


def describe_baselines(scores: Scores) -> list[str]:
    """What the road model earns over each baseline."""
    best = scores.get("best", {})
    return [_describe_gain(best, name, scores[name]["mae_s"]) for name in BASELINES if gain_over(name) in best]


def _describe_gain(best: dict[str, float], baseline: str, baseline_mae_s: float) -> str:
    name = gain_over(baseline)
    size_s = abs(best[name])
    side = "below" if best[name] >= 0 else "above"
    share = f" ({size_s / baseline_mae_s:.1%})" if baseline_mae_s else ""
    doubt = ", which could be chance" if best[f"{name}_low"] <= 0 <= best[f"{name}_high"] else ""
    return f"With the road model, best's MAE is {size_s:.1f} s{share} {side} that of {baseline}{doubt}."


def overall_coverage(best: dict[str, float]) -> Coverage:
    return Coverage("All journeys", int(best["journeys"]), best["coverage_80"], OVERALL_LIMITS)


def describe_coverage(scores: Scores) -> list[str]:
    """How often `best`'s interval held, and whether that is outside its limits."""
    best = scores.get("best", {})
    if "width_80_s" not in best:
        return []
    overall = overall_coverage(best)
    sentences = [f"{overall.share:.1%} of journeys arrived between best's p10 and p90, where 80% should."]
    if overall.is_outside:
        sentences.append(f"That is outside {OVERALL_LIMITS.low:.0%} to {OVERALL_LIMITS.high:.0%}.")
    if WORST_COVERAGE in best and not SLICE_LIMITS.low <= best[WORST_COVERAGE] <= SLICE_LIMITS.high:
        limits = f"{SLICE_LIMITS.low:.0%} to {SLICE_LIMITS.high:.0%}"
        sentences.append(f"In the worst slice {best[WORST_COVERAGE]:.1%} did, which is outside {limits}.")
    return [" ".join(sentences)]


def describe_sameness(scores: Scores) -> list[str]:
    """A sentence for each method that gives another's answers."""
    sentences = []
    for method, score in scores.items():
        for name, share in score.items():
            if name.startswith(SAME_AS):
                sentences.append(_describe_pair(method, name.removeprefix(SAME_AS), share))
    return sentences


def _describe_pair(method: str, other: str, share: float) -> str:
    agreement = f"Their ETAs agree to a second on {share:.1%} of journeys."
    if (method, other) in _LACKS:
        return f"{method} is the same as {other} here, for lack of data: {_LACKS[method, other]}. {agreement}"
    return f"{method} is the same as {other} here: the training data gave it nothing to add. {agreement}"


def describe_left_out(scores: Scores) -> list[str]:
    """For the scores of a training run, in which a method is missing only for want of GPS."""
    left_out = [method for method in METHODS if method not in scores]
    if not left_out:
        return []
    return [f"These methods are left out, since they need routes from GPS logs to learn from: {', '.join(left_out)}."]
