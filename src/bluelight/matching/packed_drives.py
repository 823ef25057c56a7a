"""Drives in half the memory, as fitting holds them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from bluelight.arrays import Bools, Floats, Ints, firsts, sample_in_order
from bluelight.avls.chunks import read_chunks, read_column
from bluelight.matching.drives import JOURNEYS_FILE, LEGS_FILE, Drives, Journeys
from bluelight.network.packed_routes import PackedRoutes
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes

_ENTRY_TYPE = np.float32  # it serves only to tell the hour


@dataclass(frozen=True, eq=False)
class PackedDrives(Journeys):
    """The fields are those of `Drives`, which indexing gives."""

    routes: PackedRoutes
    entry_s: Floats
    seconds: Floats
    teaches: Bools
    network_links: int | None = None

    def __getitem__(self, rows: Ints | Bools | slice) -> Drives:
        legs = self.routes.legs_of(rows)
        journeys = self.journeys.iloc[rows].reset_index(drop=True)
        entry_s = self.entry_s[legs].astype(float)
        return Drives(journeys, self.routes[rows], entry_s, self.seconds[legs], self.teaches[legs], self.network_links)

    def sample(self, size: int, rng: np.random.Generator) -> Drives:
        return self[sample_in_order(len(self), size, rng)]

    @classmethod
    def of(cls, drives: Drives, network: RoadNetwork) -> "PackedDrives":
        routes = PackedRoutes.of([drives.routes], whole_m=network.length_m)
        entry_s = drives.entry_s.astype(_ENTRY_TYPE)
        return cls(drives.journeys, routes, entry_s, drives.seconds, drives.teaches, drives.network_links)

    @classmethod
    def join(cls, batches: Sequence["PackedDrives"]) -> "PackedDrives":
        return cls(
            journeys=pd.concat([batch.journeys for batch in batches], ignore_index=True),
            routes=PackedRoutes.join([batch.routes for batch in batches]),
            entry_s=np.concatenate([batch.entry_s for batch in batches]),
            seconds=np.concatenate([batch.seconds for batch in batches]),
            teaches=np.concatenate([batch.teaches for batch in batches]),
            network_links=batches[0].network_links,
        )

    @classmethod
    def load(cls, folder: Path, network: RoadNetwork) -> "PackedDrives":
        """What `Drives` saved. They are never all unpacked at once."""
        journeys = pd.read_parquet(folder / JOURNEYS_FILE)
        first = firsts(journeys.pop("legs").to_numpy())
        legs = folder / LEGS_FILE
        chunks = (_as_one_route(chunk) for _, chunk in read_chunks(legs, ["link", "from_m", "to_m"]))
        return cls(
            journeys=journeys,
            routes=replace(PackedRoutes.of(chunks, whole_m=network.length_m), first=first),
            entry_s=read_column(legs, "entry_s", _ENTRY_TYPE),
            seconds=read_column(legs, "seconds", float),
            teaches=read_column(legs, "teaches", bool),
        )


AnyDrives = Drives | PackedDrives


def _as_one_route(legs: pa.Table) -> Routes:
    return Routes(np.array([0, len(legs)]), *(legs[name].to_numpy() for name in ("link", "from_m", "to_m")))
