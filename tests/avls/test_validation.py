import json
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import ROOT, make_log

import bluelight
from bluelight.avls.validation import ValidationSettings, Validator, superseded


def validate(log, suites=ROOT / "expectations", **settings):
    rows = bluelight.read_log(log).assign(km_off_network=0.0, source="march.csv")
    validator = Validator(suites, list(rows))
    validator.check_whole_month(lambda columns: rows)
    reasons = validator.check_chunk(rows).reindex(rows.index)
    return SimpleNamespace(reasons=reasons, **vars(validator.conclude(ValidationSettings(**settings))))


def test_a_later_file_supersedes_and_an_exact_copy_is_a_duplicate():
    rows = make_log([(0, 0), (0, 0), (9, 9), (150, 0), (160, 0)], times_s=[0, 0, 0, 15, 15], order=[0, 0, 0, 0, 1])
    assert superseded(rows).tolist() == [False, True, False, True, False]


def test_bad_rows_get_a_reason_each_and_too_many_fail_the_month():
    log = make_log([(0, 0)] * 100, speed_mph=30.0)
    log.loc[3, "lat"] = 999
    log.loc[5, "lon"] = np.nan
    log.loc[7, "speed_mph"] = 255
    result = validate(log)
    assert result.reasons.dropna().str.split(": ").str[-1].to_dict() == {
        3: "latitude is on the globe",
        5: "lon is empty",
        7: "the reported speed is possible",
    }
    assert result.failures == []
    assert result.checks[-1]["outcome"] == "skipped"
    assert "3 of 100 rows (3.0%) are quarantined" in validate(log, max_quarantined_share=0.02).failures[0]
    log.loc[20:29, "lat"] = 999
    failure = validate(log).failures[0]
    assert "expect_column_values_to_be_between(lat)" in failure
    assert "11 of 100" in failure
    assert "march.csv, line 4: lat is 999" in failure


@pytest.mark.parametrize(
    ("expectation", "message"),
    [
        ('{"type": "expect_nonsense"', "not a Great Expectations suite"),
        ('{"type": "expect_column_values_to_not_be_null", "kwargs": {"column": "lta"}}', "lta"),
    ],
)
def test_a_broken_suite_is_named(tmp_path, expectation, message):
    (tmp_path / "ours.json").write_text(f'{{"name": "ours", "expectations": [{expectation}]}}')
    with pytest.raises(bluelight.InputError, match=f"ours.json.*{message}"):
        validate(make_log([(0, 0)] * 6), tmp_path)


def test_a_row_that_fails_two_checks_has_the_first_as_its_reason():
    log = make_log([(0, 0)] * 100, speed_mph=30.0)
    log.loc[3, ["lat", "speed_mph"]] = 999
    assert validate(log).reasons[3].endswith("latitude is on the globe")


def speed_suite(folder, **extra):
    kwargs = {"column": "speed_mph", "max_value": 100, "mostly": 0.9}
    expectation = {"type": "expect_column_values_to_be_between", "kwargs": kwargs, **extra}
    (folder / "ours.json").write_text(json.dumps({"name": "ours", "expectations": [expectation]}))
    return make_log([(0, 0)] * 100, speed_mph=[120] * 15 + [30] * 5 + [None] * 80)


def test_a_failure_counts_only_the_rows_that_the_expectation_does(tmp_path):
    assert "15 of 20 rows (75.0%)" in validate(speed_suite(tmp_path), tmp_path).failures[0]


def test_a_warning_is_given_and_stops_nothing(tmp_path, caplog):
    result = validate(speed_suite(tmp_path, severity="warning"), tmp_path)
    assert result.failures == []
    assert result.reasons.isna().all()
    assert result.checks[0]["outcome"] == "failed, as a warning"
    assert "15 of 20 rows" in caplog.text
