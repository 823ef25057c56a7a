from bluelight.evaluation.drift import ChampionMae, DriftSettings, find_drift

USUAL = {"journeys": 1000, "fix_interval_s": 15, "speed_mph": 20}


def flagged(months, **options):
    entries = find_drift(months, DriftSettings(), **options)
    return [(entry["month"], entry["measure"], entry["change"]) for entry in entries if entry["drifted"]]


def test_drift_is_measured_against_earlier_months():
    months = {"2024-01": USUAL, "2024-02": USUAL, "2024-03": USUAL | {"fix_interval_s": 30, "speed_mph": 19}}
    assert flagged(months, champion_mae_s=ChampionMae(when_registered=50, now=75)) == [
        ("2024-03", "fix_interval_s", 1),
        ("2024-03", "champion_mae_s", 0.5),
    ]


def test_a_fall_is_flagged_as_a_rise_is():
    assert flagged({"2024-01": USUAL, "2024-02": USUAL | {"journeys": 500}}) == [("2024-02", "journeys", -0.5)]


def test_a_month_without_gps_is_judged_on_what_it_has():
    months = {"2024-01": USUAL, "2024-02": {"journeys": 500}, "2024-03": {}}
    assert flagged(months, champion_mae_s=ChampionMae(when_registered=50, now=75)) == [
        ("2024-02", "journeys", -0.5),
        ("2024-03", "champion_mae_s", 0.5),
    ]


def test_responses_are_judged_by_the_limits_for_journeys_and_speed():
    usual = {"responses": 1000, "response_speed_mph": 16}
    months = {"2024-01": usual, "2024-02": {"responses": 750, "response_speed_mph": 12}}
    assert flagged(months) == [("2024-02", "response_speed_mph", -0.25)]
