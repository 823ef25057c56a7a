"""Find how much slower a workspace's vehicles drive to hospital and back than to a call."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyarrow.parquet

from bluelight.avls.journeys import among, has_column
from bluelight.pipeline.jobs.inputs import Inputs
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.planning.simulation.ordinary_driving import (
    ASSUMED_FACTOR,
    LearnedFactor,
    learn_factors,
    other_drives,
    trip_drives,
)

_DRIVES = {"to_hospital_factor": "to hospital", "return_factor": "back to a station"}
_MOST_MONTHS = 3
_MOST_FIXES = 2_000_000  # of a month: the newest
_FIX_COLUMNS = ("time", "callsign", "status", "vehicle_type", "lat", "lon")


class OrdinaryFactors(NamedTuple):
    """Both are by the name of the setting. A factor that is in neither is assumed."""

    stated: dict[str, float]
    learned: dict[str, LearnedFactor]

    @property
    def factors(self) -> dict[str, float]:
        learned = {setting: own.factor for setting, own in self.learned.items()}
        return dict.fromkeys(_DRIVES, ASSUMED_FACTOR) | learned | self.stated

    def figures(self) -> dict[str, float]:
        """The factors, and the number of drives behind each."""
        drives = {setting: self.learned[setting].drives if setting in self.learned else 0 for setting in _DRIVES}
        return self.factors | {f"{setting}_drives": count for setting, count in drives.items()}

    def describe(self) -> str:
        return "\n".join(
            f"A drive {where} takes {self.factors[setting]:.2f} times the blue-light time, {self._origin(setting)}."
            for setting, where in _DRIVES.items()
        )

    def _origin(self, setting: str) -> str:
        if setting in self.stated:
            return f"as simulation.{setting} says"
        if setting in self.learned:
            return f"learned from {self.learned[setting].drives:,} drives in the logs"
        return f"assumed for want of logged drives (simulation.{setting})"


def find_factors(inputs: Inputs, workspace: Workspace, *, hospitals: pd.DataFrame, method: str) -> OrdinaryFactors:
    """Each factor that the settings leave open is learned from the newest months, as few as have drives enough."""
    stated = inputs.params.simulation.model_dump(include=set(_DRIVES), exclude_none=True)
    learned: dict[str, LearnedFactor] = {}
    months = []
    for month in sorted(workspace.log_months(), reverse=True)[:_MOST_MONTHS]:
        if len(stated | learned) == len(_DRIVES):
            break
        drives = _drives_of_month(inputs, workspace, month, hospitals)
        if len(drives):
            months.append(drives[~drives.setting.isin(stated | learned)])
            learned = learn_factors(inputs.open_model(), pd.concat(months), method=method) | learned
    return OrdinaryFactors(stated, learned)


def _drives_of_month(inputs: Inputs, workspace: Workspace, month: str, hospitals: pd.DataFrame) -> pd.DataFrame:
    """From the trips that training cut from a trace, or else from the log's statuses."""
    file = workspace.data / "movements" / f"{month}.parquet"
    if "leg" in _columns(file):
        drives = trip_drives(pd.read_parquet(file))
    else:
        file = workspace.data / "valid" / f"{month}.parquet"
        if "status" not in _columns(file):
            return pd.DataFrame()
        selection = inputs.params.selection
        fixes = _newest_fixes(file)
        if has_column(fixes, "vehicle_type").any():
            fixes = fixes[fixes.vehicle_type.isna() | among(fixes.vehicle_type, selection.vehicle_types)]
        stations = workspace.places("stations")
        model = inputs.open_model()
        drives = other_drives(model, fixes, responding=selection.statuses, stations=stations, hospitals=hospitals)
    if len(drives):
        inputs.noted(f"ordinary_driving.{month}", file)
    return drives


def _columns(file: Path) -> list[str]:
    """A month that has not been trained on has no file yet."""
    return pyarrow.parquet.read_schema(file).names if file.is_file() else []


def _newest_fixes(file: Path) -> pd.DataFrame:
    times = pd.read_parquet(file, columns=["time"]).time
    newest = [("time", ">=", times.nlargest(_MOST_FIXES).min())] if len(times) > _MOST_FIXES else None
    return pd.read_parquet(file, columns=[name for name in _FIX_COLUMNS if name in _columns(file)], filters=newest)
