"""Declaring a parameter once, for the Python API, the command line and the docs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np

from .errors import InputError


@dataclass(frozen=True)
class Parameter:
    """One setting. A default of None is a number that is estimated from the scan.

    A `learned` one shapes what a model learns, so a trained model brings its own.
    """

    default: bool | int | float | str | tuple[float, ...] | None
    help: str
    unit: str = ""
    limits: tuple[float, float] = (-np.inf, np.inf)
    choices: tuple[str, ...] = ()
    learned: bool = False

    @property
    def allowed(self) -> str:
        """The values that it takes, in words."""
        if self.choices:
            return f"one of {', '.join(self.choices)}"
        if isinstance(self.default, bool):
            return "true or false"
        kinds = {tuple: "one or more numbers", int: "a whole number"}
        kind = kinds.get(type(self.default), "a number")
        low, high = self.limits
        return f"{kind} from {low:g} to {high:g} {self.unit}".strip() if high < np.inf else kind

    def label(self, name: str) -> str:
        """What a panel calls the parameter with this name."""
        return (
            name.removesuffix(f"_{self.unit.lower().replace('/', '_')}")
            .replace("_", " ")
            .capitalize()
        )

    @property
    def shown_default(self) -> str:
        """The default as the user would type it."""
        if isinstance(self.default, bool):
            return "on" if self.default else "off"
        return "estimated" if self.default is None else as_text(self.default)

    def checked(self, name: str, value: Any) -> Any:
        """The value as plain data of the declared type."""
        if self.choices:
            if str(value) in self.choices:
                return str(value)
        elif isinstance(self.default, bool):
            if isinstance(value, bool | np.bool_):
                return bool(value)
        elif isinstance(self.default, tuple):
            items = list(value) if np.iterable(value) else []
            if items and all(map(self._in_range, items)):
                return tuple(map(float, items))
        elif isinstance(self.default, int):
            if isinstance(value, Integral) and self._in_range(value):
                return int(value)
        elif value is None and self.default is None:
            return None
        elif self._in_range(value):
            return float(value)
        raise InputError(f"{name} must be {self.allowed}, but it is {value!r}.")

    def _in_range(self, value: Any) -> bool:
        if not isinstance(value, Real) or not np.isfinite(float(value)):
            return False
        return self.limits[0] <= float(value) <= self.limits[1]


def as_text(value: Any) -> str:
    """A value as the command line takes it."""
    return ",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)


def flag(name: str) -> str:
    """A parameter's name on the command line."""
    return "--" + name.replace("_", "-")


def numbers(text: str, name: str) -> list[float]:
    """Parse numbers that are separated by commas."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{name} takes numbers separated by commas, not {text!r}.") from None


def parameter(default: Any, help: str, **details: Any) -> Any:
    """A field of a `Params` dataclass. `details` are those of `Parameter`."""
    return field(default=default, metadata={"parameter": Parameter(default, help, **details)})


@dataclass(frozen=True, kw_only=True)
class Params:
    """A frozen group of parameters, checked as it is made."""

    patented: ClassVar[bool] = False  # If so, the docstring has a notice that users must see.

    def __post_init__(self) -> None:
        for name, declared in self.declared().items():
            object.__setattr__(self, name, declared.checked(name, getattr(self, name)))

    @classmethod
    def declared(cls) -> dict[str, Parameter]:
        """The declarations by name."""
        return {each.name: each.metadata["parameter"] for each in fields(cls)}


Groups = Mapping[str, type[Params]]
"""Parameters by the method or stage that takes them; under "" are those that all take."""
