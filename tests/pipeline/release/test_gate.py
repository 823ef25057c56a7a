"""What follows a verdict, on a stored workspace, so that nothing needs training."""

import pytest
from helpers import aliases, registry

from bluelight.pipeline.release.gate import judge_and_register
from bluelight.pipeline.workspace.folder import Workspace


@pytest.fixture
def folder(unpack):
    return unpack(3) / "workspace"


def test_the_same_model_is_not_registered_again(folder):
    outcome = judge_and_register(Workspace.open(folder))
    assert outcome.verdict == "unchanged"
    assert outcome.version == 1


@pytest.mark.parametrize(
    ("verdict", "expected_aliases"),
    [
        ("promoted", {"champion": 2}),
        ("awaiting approval", {"champion": 1, "challenger": 2}),
        ("refused", {"champion": 1}),
    ],
)
def test_a_verdict_that_a_killed_run_left_is_carried_out_once(folder, verdict, expected_aliases):
    with registry(folder) as models:
        first = models.find(1)
        tags = {"verdict": verdict, "fingerprint": first.tags["fingerprint"]}
        models.client.create_model_version(models.name, first.source, first.run_id, tags)
    assert judge_and_register(Workspace.open(folder)).verdict == verdict
    assert aliases(folder) == expected_aliases
    assert judge_and_register(Workspace.open(folder)).verdict == "unchanged"
