"""What a policy may read and ask."""

from bluelight.arrays import Floats, Ints
from bluelight.planning.simulation.roads import SimplifiedRoads
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.planning.simulation.state.clock import Clock
from bluelight.planning.simulation.state.etas import EtaSearch, Ranking
from bluelight.planning.simulation.state.incidents import Call
from bluelight.planning.simulation.state.vehicles import Vehicles


class Desk:
    """The dispatch desk's view of one replication. Users' policies rely on every name here that has no underscore.

    Vehicles are numbers, and places are junctions. The arrays by vehicle are live, and a policy must not change them.
    """

    def __init__(
        self,
        *,
        roads: SimplifiedRoads,
        settings: SimulationSettings,
        standby_points: Ints,
        vehicles: Vehicles,
        clock: Clock,
        etas: EtaSearch,
    ) -> None:
        self.roads = roads
        self.settings = settings
        self.standby_points = standby_points
        self.home = vehicles.home
        self.junction = vehicles.junction  # the next one, if it is moving
        self.bound_for = vehicles.bound_for
        self.is_car = vehicles.is_car
        self.is_free = vehicles.is_free
        self._clock = clock
        self._etas = etas

    @property
    def now_s(self) -> float:
        return self._clock.now_s

    def straight_m(self, call: Call, vehicles: list[int]) -> Floats:
        """Each vehicle's distance from the call, in a straight line."""
        return self.roads.straight_m(self.junction.take(vehicles), call.junction)

    def quickest(self, call: Call, vehicles: list[int], *, count: int = 1) -> Ranking:
        """About the `count` quickest of `vehicles`, in order, and their ETAs in seconds."""
        return self._etas.quickest(call, vehicles, count=count)
