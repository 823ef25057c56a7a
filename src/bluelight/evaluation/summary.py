"""Scores as text."""

import math

from bluelight.evaluation.scores import Scores

_MIN_NAME_WIDTH = 20


def format_scores(scores: Scores) -> str:
    """A small table for the terminal."""
    longest_name = max(len(method) for method in scores)
    width = max(_MIN_NAME_WIDTH, longest_name)
    lines = [f"{'method':<{width}}{'MAE s':>7}{'95% interval':>15}{'MAPE':>8}{'bias s':>8}{'in 60 s':>9}{'IRLF':>7}"]
    for method, score in scores.items():
        interval = f"{score['mae_s_low']:.0f} to {score['mae_s_high']:.0f}"
        lines.append(
            f"{method:<{width}}{score['mae_s']:>7.1f}{interval:>15}{score['mape']:>8.1%}{score['bias_s']:>8.0f}"
            f"{score['within_60s']:>9.0%}{score.get('irlf', math.nan):>7.3f}"
        )
    return "\n".join([*lines, "", *describe_scope(scores)])


def describe_scope(scores: Scores) -> list[str]:
    """Which journeys the scores cover, in sentences."""
    best = scores.get("best") or next(iter(scores.values()))
    sentences = [f"The scores cover {best['journeys']:,.0f} held-out journeys, matched or not."]
    if best["unanswered"]:
        sentences.append(f"For {best['unanswered']:,.0f} of them there is no answer, which counts as an ETA of zero.")
    if best.get("off_map"):
        sentences.append(
            f"Another {best['off_map']:,.0f} ({best['off_map_share']:.1%} of all) have an end outside the road "
            "network, and are not scored. To cover them, widen the road file with `bluelight roads FILE`."
        )
    return sentences
