"""The declaration of one parameter, and the check of a value against it."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, cast

from polar_nav.errors import SettingsError

Range = tuple[float, float]


def suggestion(word: str, candidates: Iterable[str]) -> str:
    """Return a sentence naming the candidate nearest to a misspelt word."""
    nearest = difflib.get_close_matches(word.lower(), list(candidates), n=1, cutoff=0.0)
    return f"Did you mean '{nearest[0]}'?"


@dataclass(frozen=True)
class Parameter:
    """`kind` is bool, str, float, list for names, or tuple for numbers with one range each.

    A default of None means that the parameter is unset.
    """

    name: str
    kind: type
    default: Any
    description: str
    unit: str = ""
    ranges: tuple[Range, ...] = ()
    choices: tuple[str, ...] = ()
    may_be_text: bool = False  # in place of its numbers

    def checked(self, value: Any) -> Any:
        """Return the value in this parameter's type, or raise SettingsError."""
        if (value is None and self.default is None) or (
            self.may_be_text and isinstance(value, str)
        ):
            return value
        if self.kind is float:
            return self._number(value, self.ranges[0], self.name)
        if self.kind is tuple:
            return self._numbers(value)
        if self.kind is list:
            if not isinstance(value, list | tuple) or not all(isinstance(x, str) for x in value):
                raise SettingsError(f"{self.name} must be a list of names, not {value!r}.")
            return tuple(value)
        if not isinstance(value, self.kind):
            expected = "true or false" if self.kind is bool else "text"
            listed = f" ({', '.join(self.choices)})" if self.choices else ""
            raise SettingsError(f"{self.name} must be {expected}{listed}, not {value!r}.")
        if self.choices and value not in self.choices:
            raise SettingsError(
                f"{self.name} must be one of {', '.join(self.choices)}, not {value!r}. "
                + suggestion(str(value), self.choices)
            )
        return value

    def _numbers(self, value: Any) -> tuple[float, ...]:
        is_list = isinstance(value, Iterable) and not isinstance(value, str | bytes | dict)
        items = list(value) if is_list else []
        if len(items) != len(self.ranges):
            raise SettingsError(
                f"{self.name} must be a list of {len(self.ranges)} numbers, not {value!r}."
            )
        return tuple(
            self._number(item, limits, f"{self.name}[{k}]")
            for k, (item, limits) in enumerate(zip(items, self.ranges, strict=True))
        )

    def _number(self, value: Any, limits: Range, label: str) -> float:
        if isinstance(value, bool) or not isinstance(value, Real):
            raise SettingsError(f"{label} must be a number, not {value!r}.")
        if not limits[0] <= cast(float, value) <= limits[1]:
            span = f"{limits[0]:g} to {limits[1]:g} {self.unit}".rstrip()
            raise SettingsError(f"{label} is {value!r}, outside its range of {span}.")
        return float(value)


def number(name: str, default: float | None, unit: str, limits: Range, text: str) -> Parameter:
    return Parameter(name, float, default, text, unit, (limits,))


def numbers(
    name: str, default: tuple[float, ...] | None, unit: str, ranges: tuple[Range, ...], text: str
) -> Parameter:
    return Parameter(name, tuple, default, text, unit, ranges)


def choice(name: str, choices: tuple[str, ...], text: str) -> Parameter:
    """The first choice is the default."""
    return Parameter(name, str, choices[0], text, choices=choices)


def names(name: str, text: str) -> Parameter:
    return Parameter(name, list, None, text)


def flag(name: str, default: bool, text: str) -> Parameter:
    return Parameter(name, bool, default, text)


def string(name: str, default: str, text: str) -> Parameter:
    return Parameter(name, str, default, text)


GEODETIC_RANGES = ((-90.0, 90.0), (-180.0, 360.0), (-12_000.0, 200_000.0))
ANGLES = ((-360.0, 360.0),) * 3
LEVER_ARM = ((-500.0, 500.0),) * 3
ZEROS = (0.0, 0.0, 0.0)
