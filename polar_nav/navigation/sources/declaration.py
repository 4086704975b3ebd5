"""What a sensor declares about itself, so that no other module has to name it."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from transforms3d.axangles import axangle2mat
from transforms3d.euler import euler2mat, mat2euler

from polar_nav.core.kalman.blocks import ANY_RATE, SIGNALS, StateBlock
from polar_nav.core.layouts import NOTHING
from polar_nav.navigation.parameters.parameter import ZEROS, Parameter
from polar_nav.navigation.results import Notice

FASTEST_M_S = 1e4
_LARGEST_VARIANCE = 1e12
# What a careful user's figures are off by.
_LEVER_STD_M, _MISALIGNMENT_STD_RAD = 0.5, math.radians(2.0)

R = TypeVar("R")
Values = Mapping[str, Any]  # the settings
Counts = Counter[str]  # of what is dropped or repaired, by cause

# A reading as its model takes it: three values, their variances, and up to eight numbers more.
Measurement = tuple[float, ...]


class Stated(Protocol):
    """The settings, as far as they tell what the user has given."""

    @property
    def given(self) -> Values: ...


class Renamed(Values):
    """Settings in which some names stand for others."""

    def __init__(self, settings: Any, names: Mapping[str, str]) -> None:
        self._settings, self._names = settings, names

    @property
    def given(self) -> Values:
        given = self._settings.given
        return {name: self[name] for name in self if self._names.get(name, name) in given}

    def __getitem__(self, name: str) -> Any:
        return self._settings[self._names.get(name, name)]

    def __iter__(self) -> Iterator[str]:
        return iter({**self._settings, **self._names})

    def __len__(self) -> int:
        return sum(1 for _ in self)


class Aid(Protocol):
    """Any sensor's reading: a named tuple that starts with its stamp, in seconds."""

    @property
    def t(self) -> float: ...

    def __getitem__(self, index: Any, /) -> Any: ...

    def _replace(self, *, t: float = ...) -> "Aid": ...


class Mounting(NamedTuple):
    """The parameters that the static transform to a sensor's frame fills in, if any."""

    xyz: str = ""
    rpy_deg: str = ""


@dataclass(frozen=True, kw_only=True)
class Companion(Generic[R]):
    """A second topic. Its message that is nearest in time completes each reading."""

    name: str  # ends its role, and the topic that bags are written with
    parameter: str  # names the topic, where its value is text
    type: str
    complete: Callable[[R, Any], R]
    body: Callable[[R], Any | None]  # None for a reading that has no such part


@dataclass(frozen=True, kw_only=True)
class Topic(Generic[R]):
    """A sensor's ROS topic. A message's `body` is one of the tuples in messages.py."""

    name: str  # the node's topic, or with `parameter` only the one that bags are written with
    parameter: str = ""  # names the topic, which is off while that is empty
    types: tuple[str, ...]  # standard ones; bags are written with the first
    foreign_types: tuple[str, ...] = ()  # from packages that may not be installed
    driver_names: tuple[str, ...] = ()  # how the usual drivers' topics end, best first
    frame_id: str  # that bags are written with
    reader: Callable[[str, Values], Callable[[float, Any], R]]  # by type: stamp, body → reading
    body: Callable[[R], Any]
    is_placement: bool = False  # the body is a message's whole pose, not its twist or its yaw
    companion: Companion[R] | None = None
    # Says how a type is read, where drivers disagree and the settings do not decide.
    convention: Callable[[str, Any], Notice | None] = lambda type_name, settings: None


@dataclass(frozen=True, kw_only=True)
class Table(Generic[R]):
    """A sensor's columns after `t` in `stem`.csv. Sensors with one stem share its rows."""

    stem: str
    units: Mapping[str, str]  # by column, in order
    required: tuple[str, ...] = ()
    groups: tuple[tuple[str, ...], ...] = ()  # optional, but all of a group or none
    telling: int = 1  # a shared row holds this reading if any of this many first cells is filled
    bare_suffix: str = ""  # of a usual format that has just these columns, and no header
    reading: Callable[..., R]  # from the stamp and the cells, NaN where empty
    cells: Callable[[R], Sequence[float] | None]  # None where the file cannot hold the reading


@dataclass(frozen=True, kw_only=True)
class Source(Generic[R]):
    """One stream of readings from a sensor."""

    name: str  # in aid_names, as a topic's role, and at the start of its causes
    sensor: str  # as its parameters begin. A receiver is one sensor with three sources
    kind: int  # the KIND of its model
    number: int = -1  # its place among the settings' sources
    noun: str  # one reading, in a message: "Dropped a <noun>"
    title: str  # the sensor's readings, as a heading
    reading: type[R]
    is_gnss: bool = False  # so that outages apply to it
    holds: int = NOTHING  # of the level motion, as its first channel
    # How long before its stamp a reading holds, and what its clock is ahead by besides.
    lag_s: Callable[[Values], tuple[float, float]] = lambda settings: (0.0, 0.0)
    parameters: tuple[Parameter, ...]
    # Makes the check of one reading, which counts what it repairs, and what it drops as None.
    screen: Callable[[Values, Counts], Callable[[R], Measurement | None]]
    causes: Mapping[str, tuple[int, str]]  # level and text; those of its timing are added
    topic: Topic[R]
    table: Table[R]
    mounting: Mounting = Mounting()  # noqa: RUF009 - a tuple
    other_channels: tuple[str, ...] = ()  # the name of its model's second channel, if it has one
    blocks: Callable[[Values], Sequence[StateBlock]] = lambda settings: ()  # that its model reads
    # A parameter that only driving can check, and the cause that says so if it is left unstated.
    unchecked: tuple[str, str] = ("", "")
    least_step_s: float = 0.0  # readings closer than this share their errors, and are passed over
    # Given the filters, a row that the model left unused, the settings and the counts so far, it
    # returns the cause to count, or "", or None once it has readied them to fuse that row again.
    on_unused: Callable[[Any, Any, Values, Mapping[str, int]], str | None] = lambda *_: ""
    own_name: Callable[[str], str] = str  # turns one of its kind's causes into its own

    @property
    def channels(self) -> tuple[str, ...]:
        return (self.name, *self.other_channels)


def receiver_lag_s(settings: Values) -> tuple[float, float]:
    return settings["gnss.delay"], settings["gnss.clock_offset"]


def lever_arm(settings: Values, parameter: str) -> list[float]:
    """Return a sensor's place from the IMU."""
    return [a - b for a, b in zip(settings[parameter], settings["imu.xyz"], strict=True)]


def is_variance(value: float) -> bool:
    return 0.0 < value < _LARGEST_VARIANCE  # false for NaN


def variances_of(sigmas: Sequence[float]) -> tuple[float, ...] | None:
    """A negative sigma keeps its sign, so that it is screened as unusable."""
    return None if all(map(math.isnan, sigmas)) else tuple([s * abs(s) for s in sigmas])


def sigmas_of(variances: Sequence[float] | None) -> list[float]:
    if variances is None:
        return [math.nan] * 3
    return [math.copysign(math.sqrt(abs(variance)), variance) for variance in variances]


def given(cell: float) -> float | None:
    return None if math.isnan(cell) else cell


def cell_of(value: float | None) -> float:
    return math.nan if value is None else value


def slow_error(name: str) -> StateBlock:
    """Return the block of the part of a reading's error that lasts."""
    return StateBlock(name, [0.0] * 3, [math.inf] * 3, starts_exact=True)


def own_delay(
    name: str, parameter: str, excited_by: int, std_s: float, settings: Values
) -> StateBlock:
    """Return the block of a sensor's output that is filtered, and so lags behind the fixes."""
    std_s = 0.0 if settings["gnss.delay_std"] == 0.0 else std_s
    mean = [settings[parameter]]
    return StateBlock(name, mean, [std_s], excited_by=[excited_by], parameter=parameter, unit="s")


def learnt_lever(name: str, parameter: str, std_m: float | None, settings: Values) -> StateBlock:
    """A sigma that the user states is believed. The wide one that stands in must earn its place."""
    imu_xyz = settings["imu.xyz"]
    return StateBlock(
        name,
        lever_arm(settings, parameter),
        [_LEVER_STD_M if std_m is None else std_m] * 3,
        excited_by=[ANY_RATE ^ about for about in SIGNALS[:3]],
        needs_evidence=std_m is None,
        parameter=parameter,
        unit="m",
        as_parameter=lambda lever: [a + b for a, b in zip(lever, imu_xyz, strict=True)],
    )


def learnt_misalignment(name: str, parameter: str, settings: Values) -> StateBlock:
    """Return the block of the small turn, about the body's axes, from a sensor's stated angles."""
    stated_deg = np.array(settings[parameter])

    def rpy_deg(turn_rad: Sequence[float]) -> list[float]:
        size_rad = math.hypot(*turn_rad)
        turn = axangle2mat(turn_rad if size_rad else (0, 0, 1), size_rad)
        found_deg = np.degrees(mat2euler(turn @ euler2mat(*np.radians(stated_deg), "sxyz"), "sxyz"))
        # Near the stated angles, so that a roll of 180° does not jump to −180°.
        return (stated_deg + (found_deg - stated_deg + 180.0) % 360.0 - 180.0).tolist()

    std = [_MISALIGNMENT_STD_RAD] * 3
    return StateBlock(name, ZEROS, std, parameter=parameter, unit="°", as_parameter=rpy_deg)
