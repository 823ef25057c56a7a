"""Draw a large run's charts in a second process, while the gate judges and logs it.

A thread would not do, since both matplotlib and MLflow keep the interpreter's lock. The maps are left to the gate,
since they need the model, which would then be in memory beside the champion.
"""

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from tempfile import TemporaryFile

import pandas as pd

from bluelight.evaluation.report.evidence import Pictures
from bluelight.files.atomic import read_json
from bluelight.kernels import core_count
from bluelight.memory import collecting_seldom, map_large_arrays_apart
from bluelight.pipeline.release.evidence import gather_findings
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params

GetCharts = Callable[[], Pictures]
_LEAST_JOURNEYS = 5000  # a smaller run would be logged by the time that the process had started


@contextmanager
def drawing_ahead(workspace: Workspace, params: Params) -> Iterator[GetCharts]:
    """A function that waits for the pictures, or draws them itself if need be. The process ends with the block."""
    get_charts: GetCharts = partial(_draw, workspace, params)
    is_large = read_json(workspace.split_file)["held_out_journeys"] >= _LEAST_JOURNEYS
    with ExitStack() as stack:
        if is_large and core_count() > 1:
            with suppress(OSError):  # there is no room for its files, or for another process
                get_charts = stack.enter_context(_drawing_apart(workspace, params))
        yield get_charts


@contextmanager
def _drawing_apart(workspace: Workspace, params: Params) -> Iterator[GetCharts]:
    # Files and not pipes, so that the process can end, and give back its memory, before it is waited for.
    with TemporaryFile() as order, TemporaryFile() as pictures:
        pickle.dump((workspace, params), order)
        order.seek(0)
        command = [sys.executable, "-P", "-m", __name__]
        with subprocess.Popen(command, stdin=order, stdout=pictures, stderr=subprocess.DEVNULL) as process:

            def wait() -> Pictures:
                if process.wait():  # its error must come again, where the user can see it
                    return _draw(workspace, params)
                pictures.seek(0)
                return pickle.load(pictures)

            try:
                yield wait
            finally:
                process.kill()


def _draw(workspace: Workspace, params: Params) -> Pictures:
    from bluelight.evaluation.report.figures import draw_charts  # matplotlib is slow to import

    return draw_charts(gather_findings(workspace, params, pd.read_parquet(workspace.results_file)))


if __name__ == "__main__":
    map_large_arrays_apart()
    with collecting_seldom():
        pickle.dump(_draw(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
