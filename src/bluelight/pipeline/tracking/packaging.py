"""Log a trained model in the form that MLflow can load and serve."""

import importlib.metadata
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import LoggedModel
    from mlflow.models import ModelSignature


def log_model(client: "MlflowClient", run_id: str, model_folder: Path) -> "LoggedModel":
    """It uses only the client, since a notebook may have a run of its own open."""
    import mlflow
    from mlflow.entities import LoggedModelOutput

    release = importlib.metadata.version("bluelight-mobility")
    logged = client.create_logged_model(client.get_run(run_id).info.experiment_id, name="model", source_run_id=run_id)
    with tempfile.TemporaryDirectory() as scratch:
        mlflow.pyfunc.save_model(
            scratch,
            mlflow_model=mlflow.models.Model(run_id=run_id, model_id=logged.model_id),
            python_model=str(Path(__file__).with_name("pyfunc.py")),
            artifacts={"model": str(model_folder)},
            signature=_signature(),
            pip_requirements=[f"bluelight-mobility=={release}"],
        )
        client.log_model_artifacts(logged.model_id, scratch)
    client.log_outputs(run_id, [LoggedModelOutput(logged.model_id, step=0)])
    client.finalize_logged_model(logged.model_id, "READY")
    return logged


def _signature() -> "ModelSignature":
    """It names no inputs, or MLflow would drop the headings that it does not list, and refuse all for one bad cell."""
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema

    prediction: list[Any] = [
        ColSpec("string", "id"),
        ColSpec("double", "eta_s", required=False),
        ColSpec("double", "p10_s", required=False),
        ColSpec("double", "p90_s", required=False),
        ColSpec("double", "distance_m", required=False),
        ColSpec("string", "status"),
        ColSpec("string", "geometry", required=False),
    ]
    options = [ParamSpec("method", "string", default="best"), ParamSpec("geometry", "boolean", default=False)]
    return ModelSignature(outputs=Schema(prediction), params=ParamSchema(options))
