import json

import pytest
from helpers import run

COSTS = """site,demand_id,cost,weight,period
A,1,1,1,night
A,2,2,1,night
A,1,1,1,rush
A,2,9,1,rush
"""


@pytest.fixture
def costs(tmp_path):
    (tmp_path / "costs.csv").write_text(COSTS)
    return tmp_path / "costs.csv"


@pytest.mark.parametrize("model", ["mclp", "p-median"])
def test_the_answer_is_the_plan_of_the_hardest_period(costs, model):
    result = run("locate", "--costs", costs, "--model", model, "--sites", 1, "--within", 5)
    assert json.loads(result.stdout)["period"] == "rush"


def test_a_period_with_no_feasible_plan_is_named(costs):
    result = run("locate", "--costs", costs, "--model", "lscp", "--within", 5)
    assert result.exit_code == 2
    assert "period rush: " in result.stderr


def test_an_option_that_the_job_refuses_is_named(costs):
    result = run("locate", "--costs", costs, "--model", "lscp", "--within", "inf")
    assert result.exit_code == 2
    assert "error: within: " in result.stderr
