"""Log a trained model in the form that MLflow can load and serve."""

import importlib.metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mlflow.models import ModelSignature
    from mlflow.models.model import ModelInfo


def log_model(run_id: str, model_folder: Path) -> "ModelInfo":
    """This also ends the run."""
    import mlflow

    release = importlib.metadata.version("bluelight-mobility")
    signature = _signature()
    with mlflow.start_run(run_id):
        return mlflow.pyfunc.log_model(
            name="model",
            python_model=str(Path(__file__).with_name("pyfunc.py")),
            artifacts={"model": str(model_folder)},
            signature=signature,
            pip_requirements=[f"bluelight-mobility=={release}"],
        )


def _signature() -> "ModelSignature":
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema
    from mlflow.types.schema import AnyType

    query: list[Any] = [
        ColSpec(AnyType(), "id", required=False),
        ColSpec("string", "depart"),
        ColSpec("double", "from_lat"),
        ColSpec("double", "from_lon"),
        ColSpec("double", "to_lat"),
        ColSpec("double", "to_lon"),
        ColSpec("string", "vehicle_type", required=False),
        ColSpec(AnyType(), "heading_deg", required=False),
    ]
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
    return ModelSignature(inputs=Schema(query), outputs=Schema(prediction), params=ParamSchema(options))
