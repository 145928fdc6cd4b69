"""The parts from which a scenario's schema is made, and the wording of its errors."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from jaxiono.formats.errors import MAX_POINTS, InputError, suggestion


class Section(BaseModel):
    """A table of a scenario. Unknown keys, text for numbers, NaN and infinity are all refused."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {key!r}: {suggestion(key, cls.model_fields)}")
        return data

    def given(self, *names: str) -> dict[str, Any]:
        """The keys among `names`, or among all, that have a value."""
        values = {name: getattr(self, name) for name in names or type(self).model_fields}
        return {name: value for name, value in values.items() if value is not None}


def existing_file(value: Any, info: ValidationInfo) -> Path:
    if not isinstance(value, str | Path):
        raise ValueError("must be a file's name, in quotes")
    folder = (info.context or {}).get("folder", Path())
    for name in (str(value), str(value).replace("\\", "/")):
        path = folder / Path(name).expanduser() if name.startswith("~/") else folder / name
        if path.is_file():
            return path.resolve()
    raise ValueError(f"no such file: {path}")


# Relative to the scenario file as written, and absolute once read.
InputFile = Annotated[Path, BeforeValidator(existing_file)]


class Range(Section):
    """Evenly spaced values from `start` up to and including `stop`."""

    start: float
    stop: float
    step: float | None = None
    count: Annotated[int, Field(ge=2, le=MAX_POINTS)] | None = None

    @model_validator(mode="after")
    def _countable(self) -> Self:
        if (self.step is None) == (self.count is None):
            raise ValueError("a range needs either step or count, and not both")
        if self.step is not None:
            steps = (self.stop - self.start) / self.step if self.step else -1
            if steps < 0:
                raise ValueError(f"a step of {self.step:g} never leads from {self.start:g} to {self.stop:g}")
            if steps >= MAX_POINTS:
                raise ValueError(f"the range has {steps + 1:.3g} values, and the limit is {MAX_POINTS:,}")
        return self

    def values(self) -> np.ndarray:
        if self.step is None:
            return np.linspace(self.start, self.stop, self.count or 0)
        steps = math.floor((self.stop - self.start) / self.step + 1e-9)
        # Rounding makes three steps of 0.1 equal 0.3, so that a value can be looked up by its label.
        return np.round(self.start + self.step * np.arange(steps + 1), 12)


def form(value: Any) -> str:
    """Tells a union's members apart by their TOML type, so that an error speaks of one member only."""
    if isinstance(value, dict | Section):
        return "<table>"
    return "<list>" if isinstance(value, list) else "<value>"


Axis = Annotated[
    Annotated[float, Tag("<value>")]
    | Annotated[list[float], Field(min_length=1), Tag("<list>")]
    | Annotated[Range, Tag("<table>")],
    Discriminator(form),
]


def axis_values(axis: float | list[float] | Range) -> np.ndarray:
    return axis.values() if isinstance(axis, Range) else np.atleast_1d(np.asarray(axis, float))


_Model = TypeVar("_Model", bound=Section)


def dotted(table: Mapping[str, Any], is_entry: Callable[[Mapping[str, Any]], bool]) -> dict[str, Any]:
    """TOML reads an unquoted dotted key as tables within tables. This undoes that, down to the entries."""
    flat: dict[str, Any] = {}
    for word, value in table.items():
        found = {word: value}
        if isinstance(value, Mapping) and value and not is_entry(value):
            found = {f"{word}.{key}": item for key, item in dotted(value, is_entry).items()}
        for key in found.keys() & flat.keys():
            raise ValueError(f"{key} is given twice")
        flat |= found
    return flat


def _sentence(error: Mapping[str, Any]) -> str:
    key = ".".join(str(part) for part in error["loc"] if not str(part).startswith("<"))
    if error["type"] == "missing":
        return f"{key} is missing"
    if error["type"] == "value_error":
        return f"{key}: {error['ctx']['error']}".removeprefix(": ")
    if error["type"] in ("model_type", "dict_type"):
        return f"{key} must be a table, such as [{key}]"
    message = error["msg"].replace("Input should", "must").replace("a valid ", "a ")
    return f"{key}{' ' if message.startswith('must') else ': '}{message}, not {repr(error['input'])[:60]}"


def validated(model: type[_Model], data: Any, folder: Path = Path()) -> _Model:
    """`data` as a `model`, or an InputError about its first fault. File names are relative to `folder`."""
    try:
        return model.model_validate(data, context={"folder": folder})
    except ValidationError as error:
        raise InputError(_sentence(error.errors()[0])) from error
