"""params.yaml, checked."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field, PositiveFloat, PositiveInt, ValidationError, field_validator

from bluelight.avls.cleaning import CleaningSettings
from bluelight.avls.dispatch import ACTIVATION_COLUMNS, INCIDENT_COLUMNS
from bluelight.avls.journeys import SelectionSettings
from bluelight.avls.logs import LOG_HEADINGS
from bluelight.avls.responses.headings import RESPONSE_HEADINGS
from bluelight.avls.validation import ValidationSettings
from bluelight.errors import InputError
from bluelight.evaluation.drift import DriftSettings
from bluelight.evaluation.gate_checks import GateSettings
from bluelight.files.columns import ReadSettings
from bluelight.files.places import PLACE_DETAILS
from bluelight.files.times import require_zone
from bluelight.matching.settings import MatchSettings
from bluelight.models.queries import QUERY_COLUMNS
from bluelight.models.training import ModelSettings
from bluelight.network.settings import NetworkSettings
from bluelight.pipeline.workspace.remembered import remembered_yaml
from bluelight.pipeline.workspace.sections import RetentionSettings, ScheduleSettings, TrackingSettings
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.settings import Settings, closest, require_among


class TrainingSettings(Settings):
    max_months: PositiveInt = 12
    max_journeys: PositiveInt = 1_000_000
    refit: bool = True
    max_update_share: float = Field(default=0.25, ge=0, le=1)
    max_refit_shift: PositiveFloat = 0.2


class ReportSettings(Settings):
    label: str | None = None
    centre_lat_lon: tuple[float, float] | None = None
    districts: str | None = None
    log_journeys: bool = False


class ClusterSettings(Settings):
    scheduler: str | None = None


class Params(ModelSettings):
    timezone: str = "UTC"
    network: NetworkSettings = NetworkSettings()
    avls: ReadSettings = ReadSettings()
    validation: ValidationSettings = ValidationSettings()
    selection: SelectionSettings = SelectionSettings()
    cleaning: CleaningSettings = CleaningSettings()
    matching: MatchSettings = MatchSettings()
    training: TrainingSettings = TrainingSettings()
    gate: GateSettings = GateSettings()
    drift: DriftSettings = DriftSettings()
    report: ReportSettings = ReportSettings()
    tracking: TrackingSettings = TrackingSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    retention: RetentionSettings = RetentionSettings()
    cluster: ClusterSettings = ClusterSettings()
    simulation: SimulationSettings = SimulationSettings()

    _known_zone = field_validator("timezone")(require_zone)

    @field_validator("avls")
    @classmethod
    def _known_columns(cls, given: ReadSettings) -> ReadSettings:
        records = (*LOG_HEADINGS, *RESPONSE_HEADINGS, *ACTIVATION_COLUMNS, *INCIDENT_COLUMNS)
        names = dict.fromkeys(column.name for column in (*records, *QUERY_COLUMNS, *PLACE_DETAILS))
        require_among(given.columns, list(names))
        return given


def flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested keys as dotted ones."""
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        if isinstance(value, Mapping) and value:
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def load_params(path: Path, overrides: Mapping[str, Any] | None = None) -> Params:
    """`overrides` has dotted keys, such as `tuning.tuner`, or nested ones."""
    # YAML reads a section with nothing under it as null. Leave it out, so that it takes its defaults.
    content = {key: value for key, value in remembered_yaml(path).items() if value is not None}
    for dotted_key, value in flatten(overrides or {}).items():
        _set_nested(content, dotted_key, value)
    try:
        return Params.model_validate(content)
    except ValidationError as error:
        source = f"{path} or its overrides" if overrides else path
        mistakes = " ".join(_explain(mistake) for mistake in error.errors())
        raise InputError(f"{source}: {mistakes}") from None


def _set_nested(tree: dict[str, Any], dotted_key: str, value: Any) -> None:
    *sections, key = dotted_key.split(".")
    for section in sections:
        if not isinstance(tree.get(section), dict):
            tree[section] = {}
        tree = tree[section]
    tree[key] = value


def _explain(mistake: Mapping[str, Any]) -> str:
    """One of pydantic's errors, as a sentence."""
    key = ".".join(map(str, mistake["loc"]))
    if mistake["type"] != "extra_forbidden":
        problem = mistake["msg"].removeprefix("Value error, ").rstrip(".")
        return f"{key} is {mistake['input']!r}: {problem}."
    known = [*Params.model_fields, *flatten(Params().model_dump())]
    in_other_sections = [name for name in known if name.endswith(f".{mistake['loc'][-1]}")]
    return f"{key} is not a setting. Did you mean {closest(key, in_other_sections or known)}?"
