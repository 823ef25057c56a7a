"""The names that results, scores and the report share."""

DISTANCE_CURVE = "distance-curve"
COORDINATE_BOOSTING = "coordinate-boosting"
BASELINES = (DISTANCE_CURVE, COORDINATE_BOOSTING)

TARGET_MIN = 8  # the usual target for an urgent call
MIN_GROUP = 5  # positions are patients' addresses, so nothing is drawn from fewer journeys than this
CHANCE = f"chance_{TARGET_MIN}min"
BRIER = f"brier_{TARGET_MIN}min"
CALIBRATION_ERROR = f"calibration_error_{TARGET_MIN}min"
WORST_COVERAGE = "worst_slice_coverage_80"
SAME_AS = "same_as/"  # and then another method's name


def gain_over(baseline: str) -> str:
    """The name of the score that is a baseline's MAE less that of `best`."""
    return f"gain_s/{baseline}"


def label(method: str) -> str:
    """As tables and charts show it."""
    return f"{method} (baseline)" if method in BASELINES else method
