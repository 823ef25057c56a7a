"""Make drives of tables of responses in one call, with no workspace."""

import logging
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from bluelight.avls.journeys import SelectionSettings
from bluelight.avls.responses.headings import RESPONSE_HEADINGS
from bluelight.avls.responses.overlap import HELD_BY_GPS, describe_strangers, held_by_gps
from bluelight.avls.responses.reading import check_ends, response_months, response_rows
from bluelight.avls.responses.sifting import JOURNEY_COLUMNS, Sifted, sift_responses
from bluelight.avls.suites import RESPONSE_SUITE
from bluelight.avls.validation import ValidationSettings
from bluelight.errors import InputError
from bluelight.files.columns import ReadSettings
from bluelight.files.places import read_places
from bluelight.files.tables import Source, Table
from bluelight.matching.drives import Drives
from bluelight.network.roads import RoadNetwork
from bluelight.shipped import shipped

log = logging.getLogger(__name__)


def prepare_responses(
    tables: Source | Sequence[Source],
    network: RoadNetwork,
    *,
    timezone: str = "UTC",
    stations: Source | None = None,
    selection: SelectionSettings | None = None,
    reading: ReadSettings | None = None,
    suite: str | Path | None = None,
    max_quarantined_share: float = 0.1,
    gps: Drives | None = None,
) -> Drives:
    """Check and select the responses of dispatch records, ready for `fit_model`. `suite` replaces the default one.

    With `gps`, as `prepare_drives` gives it, the result is those drives and the responses that they do not hold.
    """
    sources = [tables] if isinstance(tables, str | Path | pd.DataFrame) else tables
    rows = [_read(source, network, timezone, reading).assign(order=order) for order, source in enumerate(sources)]
    sifted = sift_responses(
        pd.concat(rows),
        network,
        stations=None if stations is None else read_places(stations, settings=reading),
        suite=Path(suite or shipped("expectations") / RESPONSE_SUITE),
        selection=selection or SelectionSettings(),
        validation=ValidationSettings(max_quarantined_share=max_quarantined_share),
    )
    if sifted.fault:
        raise InputError(sifted.fault)
    _report_losses(sifted)
    responses = sifted.responses[JOURNEY_COLUMNS]
    if gps is None:
        return Drives.without_routes(responses)
    held = held_by_gps(responses, gps.journeys)
    log.info(f"left out {held.sum():,}: {HELD_BY_GPS}")
    for note in describe_strangers(responses, gps.journeys):
        log.warning(note)
    return Drives.join([gps, Drives.without_routes(responses[~held])])


def _read(source: Source, network: RoadNetwork, timezone: str, reading: ReadSettings | None) -> pd.DataFrame:
    table = Table(source, RESPONSE_HEADINGS, reading)
    rows = response_rows(table, timezone=timezone)
    month, problem = response_months(rows, source=table.name, newest_known_s=None)
    check_ends(rows, network, table.name)
    return rows.assign(month=month.astype("str"), problem=problem, source=table.name)


def _report_losses(sifted: Sifted) -> None:
    losses: Counter[str] = Counter()
    for counts in sifted.counts.values():
        losses.update({"duplicate or superseded": counts["duplicates"]})
        losses.update(counts["quarantined_by"] | counts["not_selected"])
    for reason, count in losses.items():
        if count:
            log.warning(f"left out {count:,}: {reason}")
    for note in sorted({note for counts in sifted.counts.values() for note in counts["notes"]}):
        log.info(note)
