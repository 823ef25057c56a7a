"""Tell which earlier files a new one replaces. A shared name is not enough, since divisions name their files alike."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bluelight.errors import InputError
from bluelight.files.batches import Batches
from bluelight.files.parquet_batches import read_row_groups
from bluelight.pipeline.intake.kinds import LOG, PLACE_KINDS, UNDATED
from bluelight.pipeline.intake.parts import part_file
from bluelight.pipeline.intake.readings import Reading
from bluelight.pipeline.workspace.catalogue import Catalogue, RawFile
from bluelight.pipeline.workspace.folder import Workspace

log = logging.getLogger(__name__)
_CORRECTED_SHARE = 0.9  # of a file's time span, which a namesake must cover to replace it
_SAME_ROWS_SHARE = 0.5
_SAMPLE_ROWS = 2000
# A correction changes when, where or who. Its rows are still known by the others.
_LOG_KEYS = (["time", "lat", "lon"], ["callsign", "lat", "lon"], ["callsign", "time"])
_OTHER_KEYS = (
    ["incident_id", "time"],
    ["depart", "to_lat", "to_lon"],
    ["callsign", "depart"],
    ["to_lat", "to_lon", "callsign"],
)


def named_for_replacing(files: list[RawFile], name: str) -> list[RawFile]:
    """By its name, or by the name that it has in data/raw."""
    named = [file for file in files if name in (file.name, file.stored_name)]
    if not named:
        raise InputError(f"no file named {name} has been ingested. `bluelight status` lists them.")
    return named


def replaced_by(
    workspace: Workspace,
    catalogue: Catalogue,
    earlier: list[RawFile],
    new: RawFile,
    reading: Reading,
    *,
    named: list[RawFile],
) -> list[RawFile]:
    """Those of `earlier` that `new` corrects, and the one of `named` that is meant."""
    replaced = []
    for old in earlier:
        if old.kind != new.kind:
            continue
        if new.kind in PLACE_KINDS or new.sha256 == old.sha256:  # the second is a file that was partly purged
            replaced.append(old)
        elif old.name == new.name and _share_covered(old, new) >= _CORRECTED_SHARE:
            if _has_same_rows(workspace, catalogue, old, reading):
                replaced.append(old)
            elif old not in named:
                log.warning(
                    f"  An earlier {old.name} covers the same days with other rows, so both are kept. If this one "
                    f"corrects it, ingest it again with `--replace {old.stored_name}`."
                )
    if named and not any(old in named for old in replaced):
        replaced.append(_meant(workspace, catalogue, named, new, reading))
    return replaced


def _meant(workspace: Workspace, catalogue: Catalogue, named: list[RawFile], new: RawFile, reading: Reading) -> RawFile:
    """Many files may share a name, such as each month's export.csv."""
    same_days = [old for old in named if _share_covered(old, new) > _SAME_ROWS_SHARE]
    for choices in (named, same_days):
        if len(choices) == 1:
            return choices[0]
    same_rows = [old for old in same_days if _has_same_rows(workspace, catalogue, old, reading)]
    if len(same_rows) == 1:
        return same_rows[0]
    choices_shown = "; ".join(f"{old.stored_name} ({', '.join(old.rows_by_month)})" for old in same_days or named)
    raise InputError(f"{len(named)} files are named {named[0].name}. Give --replace one of these: {choices_shown}.")


def _share_covered(old: RawFile, new: RawFile) -> float:
    """Of the old file's time span."""
    overlap_s = min(new.last_s, old.last_s) - max(new.first_s, old.first_s)
    if overlap_s < 0 or UNDATED in new.rows_by_month:
        return 0
    return overlap_s / (old.last_s - old.first_s) if old.last_s > old.first_s else 1


def _has_same_rows(workspace: Workspace, catalogue: Catalogue, old: RawFile, reading: Reading) -> bool:
    """Whether most of either file's rows are in the other. A correction may also add rows, or take many out."""
    before = read_row_groups(part_file(workspace, catalogue, old, month) for month in old.rows_by_month)
    after = reading.batches
    keys: Sequence[list[str]] = _LOG_KEYS if old.kind == LOG else _OTHER_KEYS
    if is_named_by_file(reading):
        keys = _LOG_KEYS[:1]
    usable = [key for key in keys if {*key} <= {*before.columns} & {*after.columns}]
    return any(
        max(_share_found(before, after, key), _share_found(after, before, key)) > _SAME_ROWS_SHARE for key in usable
    )


def _share_found(rows: Batches, among: Batches, key: list[str]) -> float:
    """Of the sound rows."""

    def sound(batch: pd.DataFrame) -> pd.DataFrame:
        return batch[key][batch.problem.isna()]

    sample = rows.sample(sound, [*key, "problem"], at_least=_SAMPLE_ROWS)
    sought = pd.util.hash_pandas_object(sample, index=False)
    is_found = np.zeros(len(sample), dtype=bool)
    for hashes in among.map(lambda batch: pd.util.hash_pandas_object(sound(batch), index=False), [*key, "problem"]):
        is_found |= sought.isin(hashes[hashes.isin(sought)]).to_numpy()
    return float((is_found & sample.notna().all(axis=1)).mean())


def is_named_by_file(reading: Reading) -> bool:
    return reading.kind == LOG and reading.table is not None and "callsign" not in reading.table.used


def has_namesake_on_the_road(catalogue: Catalogue, new: RawFile) -> bool:
    """Whether another log in use would give its vehicle the same name, at the same time."""
    stem = new.name.partition(".")[0]
    namesakes = [old for old in catalogue.of_kind(LOG) if old.name.partition(".")[0] == stem and not old.vehicle]
    return any(old.first_s <= new.last_s and new.first_s <= old.last_s for old in namesakes)
