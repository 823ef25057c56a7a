"""Keeps the right model answering. Another is made ready beside it, and takes its place only once it has answered."""

import gc
import logging
import threading
import time
from collections.abc import Callable

from bluelight.errors import InputError, RunError
from bluelight.models.model import Model
from bluelight.models.warm import WarmModel
from bluelight.service.closures import Closures, ClosureStore, as_closure
from bluelight.service.following import Alias
from bluelight.service.rehearsal import rehearse
from bluelight.service.served import Loaded, Served

log = logging.getLogger(__name__)
_LOOK_EVERY_S = 1
_RETRY_AFTER_S = 60


class Keeper:
    def __init__(self, model: Model, version: str, *, store: ClosureStore, alias: Alias | None = None) -> None:
        self._store = store
        self._alias = alias
        self._changing = threading.Lock()
        self._stopped = threading.Event()
        self._retry_s: dict[int, float] = {}  # by version that would not load
        self.problems: dict[str, str] = {}  # by what has one
        self.served = _ready(Loaded(model, version), store.read())
        rehearse(self.served)

    def watch(self) -> None:
        """Each look has its own thread, so that an MLflow that hangs does not delay a closure."""
        for look in (self.look_for_closures, self.look_for_model):
            threading.Thread(target=self._repeat, args=(look,), daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def change_closures(self, change: Callable[[Closures], None]) -> Served:
        """When this returns, the change is stored and in force."""
        with self._changing:
            with self._store.changing() as closures:
                change(closures)
                served = _ready(self.served.loaded, closures)
            self.served = served
        return served

    def look_for_closures(self) -> None:
        """Another worker may have changed them."""
        with self._changing:
            try:
                closures = self._store.read()
                if closures != self.served.closures:
                    self.served = _ready(self.served.loaded, closures)
                self._note("closures", None)
            except Exception as error:
                self._note("closures", f"The closures stay as they were: {_describe(error)}")

    def look_for_model(self) -> None:
        if self._alias is None:
            return
        version = self._alias.version()
        self._note("mlflow", self._alias.mlflow_problem)
        if version is None or str(version) == self.served.loaded.version:
            self._note("model", None)
        elif time.monotonic() >= self._retry_s.get(version, 0):
            try:
                self._take_up(Loaded(self._alias.load(version), str(version)))
                self._note("model", None)
            except Exception as error:  # whatever is wrong with it, the old one must go on answering
                self._retry_s[version] = time.monotonic() + _RETRY_AFTER_S
                self._note("model", f"Version {version} cannot be served, so the last one stays: {_describe(error)}")

    def _take_up(self, loaded: Loaded) -> None:
        served = _ready(loaded, self.served.closures)
        rehearse(served)
        with self._changing:
            has_same_closures = served.closures == self.served.closures
            self.served = served if has_same_closures else _ready(loaded, self.served.closures)
        gc.collect()
        log.info(f"Version {loaded.version} is answering.")

    def _repeat(self, look: Callable[[], None]) -> None:
        while not self._stopped.wait(_LOOK_EVERY_S):
            try:
                look()
                self._note(look.__name__, None)
            except Exception as error:  # the thread must outlive it
                self._note(look.__name__, f"A change may have been missed: {_describe(error)}")

    def _note(self, subject: str, problem: str | None) -> None:
        if problem is None:
            self.problems.pop(subject, None)
        elif self.problems.get(subject) != problem:
            self.problems[subject] = problem
            log.warning(problem)


def _ready(loaded: Loaded, closures: Closures) -> Served:
    closure = as_closure(closures)
    if closure is not None and not closure.touches_a_road(loaded.model.network):
        log.warning("No closure touches a road of this model.")
        closure = None
    return Served(loaded, WarmModel(loaded.model, closure=closure), closures)


def _describe(error: Exception) -> str:
    return str(error) if isinstance(error, InputError | RunError | OSError) else type(error).__name__
