"""The gate's verdicts, and what is done about each."""

from typing import TYPE_CHECKING, Any

from bluelight.pipeline.release.alerts import notify
from bluelight.pipeline.tracking.listing import CHALLENGER

if TYPE_CHECKING:
    from bluelight.evaluation.comparison import Comparison
    from bluelight.pipeline.tracking.registry import Registry
    from bluelight.pipeline.workspace.params import Params

PROMOTED = "promoted"
REFUSED = "refused"
UNDECIDED = "undecided"
AWAITING = "awaiting approval"
PASSED = "passed"  # by a trial, which is never promoted
UNCHANGED = "unchanged"
TRIED = "kept as a trial"  # the action that follows any verdict on a trial
_EVENTS = {REFUSED: "refusal", AWAITING: "approval"}


def verdict_of(comparison: "Comparison", params: "Params", *, promote: bool) -> str:
    if not comparison.passed:
        return UNDECIDED if comparison.undecided else REFUSED
    if not promote:
        return PASSED
    return PROMOTED if params.gate.approval == "automatic" else AWAITING


def verdict_tags(verdict: str, comparison: "Comparison", params: "Params") -> dict[str, str]:
    return {"verdict": verdict, "reason": comparison.reason, "gate": params.gate.model_dump_json()}


def sentence_on(version: Any) -> str:
    return f"Version {version.version}. {version.description}"


def sentence_on_nothing_new(number: int) -> str:
    return f"Nothing new: version {number} is this same model, so none was registered."


def carry_out(registry: "Registry", version: Any, params: "Params", *, promote: bool) -> None:
    """The action is recorded last, so if a run is killed before that, the next one finishes its work."""
    verdict = version.tags["verdict"]
    if promote:
        _move_aliases(registry, version)
        if verdict in _EVENTS:
            notify(registry.workspace, params.tracking, _EVENTS[verdict], sentence_on(version))
    registry.client.set_tag(version.run_id, "verdict", verdict)
    registry.client.set_tag(version.run_id, "model_version", str(version.version))
    registry.tag(version, action=verdict if promote else TRIED)


def _move_aliases(registry: "Registry", version: Any) -> None:
    verdict = version.tags["verdict"]
    if verdict == PROMOTED:
        registry.crown(version)
    elif verdict == AWAITING:
        registry.client.set_registered_model_alias(registry.name, CHALLENGER, version.version)
    elif registry.aliases().get(CHALLENGER) == int(version.version):
        registry.client.delete_registered_model_alias(registry.name, CHALLENGER)
