"""The names of the forecasters. Imports nothing heavy, so a wrong name is refused at once."""

from raysys.errors import RaysysError, suggestion

FITTED = ["anchored", "anchored-no-network", "paper", "paper-no-network"]
PAPER_BASELINES = ["model1", "model2", "theilsen", "adaboost", "random-forest"]
SPREADSHEET_RULES = ["last-load", "last-share", "flight-share", "seat-share"]
MODELS = [*FITTED, *PAPER_BASELINES, *SPREADSHEET_RULES]


def model_names(text: str | None) -> list[str]:
    """From a list with commas. 'all' is every model, and the paper calls its own Model3."""
    names = [name.strip().lower().replace("_", "-") for name in (text or "").split(",")]
    names = [name.replace("model3", "paper") for name in names if name]
    for name in names:
        if name not in [*MODELS, "all"]:
            raise RaysysError(f"'{name}' is not a model. {suggestion(name, MODELS)}")
    return (
        MODELS if "all" in names else list(dict.fromkeys(names)) or ["anchored", *SPREADSHEET_RULES]
    )
