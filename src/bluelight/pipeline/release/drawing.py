"""Draw a large run's charts in a second process, while the gate does its own work.

A thread would not do, since both matplotlib and MLflow keep the interpreter's lock. The maps are left to the gate,
since they need the model, which would then be in memory twice.
"""

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from tempfile import TemporaryFile

import pandas as pd

from bluelight.evaluation.report.evidence import Pictures
from bluelight.files.atomic import read_json
from bluelight.kernels import core_count
from bluelight.memory import collecting_seldom, map_large_arrays_apart
from bluelight.pipeline.release.evidence import gather_findings
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params

_Wait = Callable[[], Pictures | None]  # gives None if the process failed
_LEAST_JOURNEYS = 5000  # a smaller run would be logged by the time that the process had started


class Drawing(ExitStack):
    """Use it in a `with` block. The process ends with the block."""

    def __init__(self, workspace: Workspace, params: Params) -> None:
        super().__init__()
        self._workspace = workspace
        self._params = params
        self._wait: _Wait | None = None

    def start(self) -> None:
        """If a second process would help, and has not been started yet."""
        is_large = read_json(self._workspace.split_file)["held_out_journeys"] >= _LEAST_JOURNEYS
        if self._wait is None and is_large and core_count() > 1:
            with suppress(OSError):  # there is no room for its files, or for another process
                self._wait = self.enter_context(_drawing_apart(self._workspace, self._params))

    def charts(self) -> Pictures:
        """Wait for them. If no second process drew them, they are drawn here, where the user can see any error."""
        drawn_apart = self._wait() if self._wait else None
        return drawn_apart or _draw(self._workspace, self._params)


@contextmanager
def _drawing_apart(workspace: Workspace, params: Params) -> Iterator[_Wait]:
    # Files and not pipes, so that the process can end, and give back its memory, before it is waited for.
    with TemporaryFile() as order, TemporaryFile() as pictures:
        pickle.dump((workspace, params), order)
        order.seek(0)
        command = [sys.executable, "-P", "-m", __name__]
        with subprocess.Popen(command, stdin=order, stdout=pictures, stderr=subprocess.DEVNULL) as process:

            def wait() -> Pictures | None:
                if process.wait():
                    return None
                pictures.seek(0)
                return pickle.load(pictures)

            try:
                yield wait
            finally:
                process.kill()


def _draw(workspace: Workspace, params: Params) -> Pictures:
    from bluelight.evaluation.report.figures import chart_pictures  # matplotlib is slow to import

    return chart_pictures(gather_findings(workspace, params, pd.read_parquet(workspace.results_file)))


if __name__ == "__main__":
    map_large_arrays_apart()
    with collecting_seldom():
        pickle.dump(_draw(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
