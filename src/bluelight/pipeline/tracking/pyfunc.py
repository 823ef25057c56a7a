"""The model as MLflow serves it. MLflow stores this file with each model, so it may use only the public API."""

from typing import Any

import mlflow
import pandas as pd
from mlflow.pyfunc.model import PythonModel

import bluelight


class BluelightModel(PythonModel):
    _skip_type_hint_validation = True  # the signature is given when the model is logged

    def load_context(self, context: Any) -> None:
        self.model = bluelight.load_model(context.artifacts["model"])

    def predict(self, context, model_input, params=None):  # type: ignore[no-untyped-def]  # MLflow reads hints as a schema
        options = params or {}
        table = self.model.predict(
            pd.DataFrame(model_input), method=options.get("method", "best"), geometry=options.get("geometry", False)
        )
        return table.astype(object).where(table.notna(), None)  # JSON has no NaN


mlflow.models.set_model(BluelightModel())
