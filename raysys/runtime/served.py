"""The registered model's entry point. Stored models name this module, so it must not move."""

from pathlib import Path
from typing import Any

import pandas as pd

from raysys.api import Model, load_model


class _Served:
    def __init__(self, model: Model) -> None:
        self.model = model

    def predict(self, model_input: pd.DataFrame, params: Any = None) -> pd.DataFrame:
        return self.model.predict(model_input)


def _load_pyfunc(path: str) -> _Served:
    """MLflow calls this by name."""
    return _Served(load_model(Path(path)))
