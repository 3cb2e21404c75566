"""Everything a user can set, from one YAML file and the command line. Imports nothing heavy."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    ValidationError,
    field_validator,
    model_validator,
)

from raysys.errors import RaysysError, suggestion

OptimizerName = Literal["default", "aga", "aga-lagrangian", "greedy", "brute-force"]


def _code(value: Any) -> str:
    if not isinstance(value, str | int) or not str(value).strip():
        raise ValueError("must be a code such as WN or ATL")
    return str(value).strip().upper()


def _route(value: Any) -> str:
    ends = re.split(r"\s*>\s*" if ">" in str(value) else r"\s*-\s*", _code(value))
    if len(ends) != 2 or not all(ends):
        raise ValueError("must be a route such as ATL-MCO")
    return ">".join(ends)


def ends_of(route: str) -> tuple[str, str]:
    origin, dest = route.split(">")
    return origin, dest


def _month(value: str) -> str:
    if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", value):
        raise ValueError("must be a month written as YYYY-MM")
    return value


def _amount(value: Any) -> str:
    text = re.sub(r"[\s_$]|,(?=\d{3}\b)", "", str(value))
    if not re.fullmatch(r"\d+(\.\d+)?([eE]\+?\d{1,2})?%?", text):
        raise ValueError(
            "must be an amount such as 2500000, or a percentage of today's such as 105%"
        )
    return text


def _limit(value: Any) -> float | None:
    if value is None or str(value).lower() == "none":
        return None
    text = _amount(value)
    if not text.endswith("%") and float(text) > 1:
        raise ValueError(f"must be a percentage such as {text}%, or none")
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


Code = Annotated[str, BeforeValidator(_code)]
Route = Annotated[str, BeforeValidator(_route)]  # ORIGIN>DEST
Month = Annotated[str, AfterValidator(_month)]
Amount = Annotated[str, BeforeValidator(_amount)]


def amount_of(amount: str, today: float) -> float:
    return today * (float(amount[:-1]) / 100) if amount.endswith("%") else float(amount)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(
                    f"'{key}' is not a setting. {suggestion(str(key), cls.model_fields)}"
                )
        return {} if given is None else given


class Range(Section):
    min: NonNegativeInt | None = None
    max: NonNegativeInt | None = None


class NewRoute(Section):
    """`demand` is the month's passengers each way, and is needed where nobody flies the route."""

    route: Route
    demand: PositiveFloat | None = None
    distance: PositiveFloat | None = None
    seats_per_flight: PositiveFloat | None = None
    cost_per_flight: PositiveFloat | None = None
    max_flights: PositiveInt | None = None


class Rules(Section):
    budget: Amount = "100%"
    max_change: Annotated[str, BeforeValidator(lambda v: _percent(_limit(v)))] = "30%"
    both_directions: bool = True
    fleet_hours: Amount | None = None
    locked: list[Route] = []
    routes: dict[Route, Range] = {}
    slots: dict[Code, Range] = {}
    new_routes: list[NewRoute] = []

    @property
    def change_limit(self) -> float | None:
        return _limit(self.max_change)


def _percent(limit: float | None) -> str:
    return "none" if limit is None else f"{limit * 100:g}%"


class DataSettings(Section):
    basis: Literal["on_board", "origin_destination"] = "on_board"
    mergers: dict[Code, Code] = {}

    @field_validator("mergers")
    @classmethod
    def _follow_chains(cls, mergers: dict[str, str]) -> dict[str, str]:
        def last(code: str) -> str:
            for _ in range(len(mergers) + 1):
                if mergers.get(code, code) == code:
                    return code
                code = mergers[code]
            raise ValueError(f"{code} is merged back into itself. Keep one direction")

        return {code: last(code) for code in mergers}


class SimulatorSettings(Section):
    routes: Annotated[int, Field(ge=2)] | None = None  # the planned number, unless given
    months: PositiveInt = 120
    carriers: Annotated[int, Field(ge=2)] = 8


class ModelSettings(Section):
    name: Literal["anchored", "paper"] = "anchored"
    layers: Annotated[list[PositiveInt], Field(min_length=1)] = [3, 4, 5]  # l
    widths: Annotated[list[PositiveInt], Field(min_length=1)] = [16, 32]  # d
    epochs: PositiveInt | None = None  # the model's own recipe, unless given
    tuning_routes: PositiveInt = 48


class OptimizerSettings(Section):
    name: OptimizerName = "default"
    objective: Literal["carried", "paper"] = "carried"
    start: Literal["real", "zero", "random"] = "real"
    epsilons: Annotated[list[PositiveFloat], Field(min_length=1)] = [1.0, 100.0, 1000.0]
    learning_rate: PositiveFloat = 10.0  # gamma
    steps: PositiveInt | None = None  # 500, or fewer before the default's refinement
    step_size: PositiveInt = 1  # alpha
    best_response_rounds: NonNegativeInt = 0


class ClusterSettings(Section):
    storage: str | None = None
    tracking_uri: str | None = None
    workers: PositiveInt | None = None
    wait_seconds: PositiveFloat = 300.0


class Settings(Section):
    preset: Literal["paper"] | None = None
    carriers: list[Code] | PositiveInt = 4
    routes: PositiveInt = 2262
    month: Month | None = None
    seed: NonNegativeInt = 0
    data: DataSettings = DataSettings()
    simulator: SimulatorSettings = SimulatorSettings()
    model: ModelSettings = ModelSettings()
    optimizer: OptimizerSettings = OptimizerSettings()
    rules: Rules = Rules()
    carrier_rules: dict[Code, Rules] = {}
    cluster: ClusterSettings = ClusterSettings()

    @field_validator("carriers", mode="plain")
    @classmethod
    def _count_or_codes(cls, given: Any) -> list[str] | int:
        """'top12' is a count; in a list, 16 is an airline's code."""
        if isinstance(given, str):
            count = re.fullmatch(r"top\s*(\d+)", given.strip().lower())
            given = int(count[1]) if count else [code for code in given.split(",") if code.strip()]
        if isinstance(given, list) and given:
            return list(dict.fromkeys(map(_code, given)))
        if isinstance(given, int) and given > 0:
            return given
        raise ValueError("must be codes such as WN,DL, or a count such as top12")

    @model_validator(mode="after")
    def _objective_suits_model(self) -> Self:
        if self.optimizer.objective == "paper" and self.model.name != "paper":
            raise ValueError("the paper's objective needs the paper's model. Use --preset paper")
        return self

    def rules_for(self, carrier: str) -> Rules:
        """The common rules, with each key that the carrier sets itself replaced."""
        own = self.carrier_rules.get(carrier, Rules())
        return self.rules.model_copy(update={k: getattr(own, k) for k in own.model_fields_set})

    def changed(self, changes: Mapping[str, Any], where: str = "options") -> Self:
        return _validate(type(self), _overlay(self._as_json(), changes), where)

    def _as_json(self) -> dict[str, Any]:
        """As JSON from which the same settings can be made, whatever later defaults are."""
        own = {c: rules.model_dump(exclude_unset=True) for c, rules in self.carrier_rules.items()}
        return self.model_dump(mode="json", warnings=False) | {"carrier_rules": own}

    def stored(self) -> dict[str, Any]:
        """For files that others will read: the cluster's addresses may hold passwords."""
        return {name: value for name, value in self._as_json().items() if name != "cluster"}


PAPER_PRESET = {
    "model": {"name": "paper"},
    "optimizer": {"name": "aga", "objective": "paper"},
    "rules": {"max_change": "none", "both_directions": False},
}


def _overlay(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Nested keys of `over` win; a None leaves what is under it."""
    result = dict(under)
    for key, value in over.items():
        if isinstance(value, Mapping):
            below = result.get(key)
            result[key] = _overlay(below if isinstance(below, Mapping) else {}, value)
        elif value is not None:
            result[key] = value
    return result


def _validate(kind: type[Any], given: Any, where: str) -> Any:
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        problems = [
            f"{'.'.join(map(str, e['loc'])) or 'top level'}: "
            f"{e['msg'].removeprefix('Value error, ')}"
            for e in error.errors()
        ]
        raise RaysysError(f"{where}: {'; '.join(problems)}") from None


class _Loader(yaml.BaseLoader):
    """Keeps every value as text, so that the airline NO or the airport 010 stays itself."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        for key, _ in node.value:
            if keys.count(key.value) > 1:
                raise yaml.MarkedYAMLError(f"'{key.value}' is set twice", key.start_mark)
        mapping = super().construct_mapping(node, deep)
        if isinstance(mapping.get("carriers"), str) and mapping["carriers"].isdecimal():
            mapping["carriers"] = int(mapping["carriers"])
        if mapping.get("max_change") in ("null", "~"):
            mapping["max_change"] = "none"
        return {key: value for key, value in mapping.items() if value not in ("", "null", "~")}


def read_settings_file(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        try:
            given = yaml.load(data, _Loader)
        except yaml.reader.ReaderError:
            given = yaml.load(data.decode("cp1252", "replace"), _Loader)
    except OSError as error:
        raise RaysysError(f"{path}: {error.strerror}. Check the path.") from None
    except yaml.YAMLError as error:
        problem = " ".join(str(error).replace('in "<byte string>", ', "at ").split())
        raise RaysysError(f"{path}: is not valid YAML: {problem}. Correct that line.") from None
    if given and not isinstance(given, dict):
        raise RaysysError(f"{path}: must hold lines of the form 'key: value'.")
    preset = PAPER_PRESET if (given or {}).get("preset") == "paper" else {}
    _validate(Settings, _overlay(preset, given or {}), str(path))
    return given or {}


def settings_given(config: Path | str | Mapping[str, Any] | None, **options: Any) -> dict[str, Any]:
    """What the user set, and nothing else. Options win over the file or mapping."""
    given = (
        config
        if isinstance(config, Mapping)
        else read_settings_file(Path(config))
        if config
        else {}
    )
    return _overlay(given, options)


def load_settings(config: Path | str | Mapping[str, Any] | None = None, **options: Any) -> Settings:
    """The defaults, then the preset, then what the user set."""
    given = settings_given(config, **options)
    return Settings().changed(
        _overlay(PAPER_PRESET if given.get("preset") == "paper" else {}, given)
    )
