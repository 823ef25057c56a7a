"""Do once, before forking, what each of many short runs would do before it touched its workspace."""

import gc
from importlib import import_module

import numpy as np

from bluelight.kernels import with_room
from bluelight.pipeline.dag.stages import STAGES

SLOW_IMPORTS = (
    "dvc.repo",
    "dvc.repo.index",
    "dvc.schema",
    "dvc.scm",
    "great_expectations",
    "lightgbm",
    "mlflow.pyfunc",
    "mlflow.store.model_registry.sqlalchemy_store",
    "mlflow.store.tracking.sqlalchemy_store",
    "networkx",
    "prefect.flow_engine",
    "prefect.task_engine",
    "bluelight.evaluation.report.figures",
    "bluelight.flows.retrain",
    "bluelight.pipeline.launch.flows",
    *(f"bluelight.pipeline.dag.stages.{stage}" for stage in STAGES),
)


def prepare_to_fork():
    gc.disable()
    for module in SLOW_IMPORTS:
        import_module(module)
    with_room(np.zeros(1, np.int64), 1)  # numba sets itself up at the first call of any kernel
    gc.freeze()  # or each fork's collections would scan, and so copy, all of this
    gc.enable()
