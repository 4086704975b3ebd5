"""What comes out of the Navigator."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

OK, WARNING, ERROR = 0, 1, 2  # the levels of diagnostic_msgs


class Solutions(NamedTuple):
    """The outputs that a stretch of readings gave.

    `rows` has the SOLUTION layout. `covariance` holds the 15×15 error covariance of each row, in
    that row's frame, or is None unless it was asked for. `innovations` has the INNOVATION layout,
    and trails the rows by the late-fix window, because until then a late fix can change them.
    """

    rows: NDArray[np.void]
    covariance: NDArray[np.float64] | None
    innovations: NDArray[np.void]


class Notice(NamedTuple):
    """Something that the user should know, and what to do about it."""

    cause: str
    level: int
    text: str


class Tilt(NamedTuple):
    """The vertical and the motion in body axes, for a vehicle that has no position yet."""

    t: float
    roll_deg: float
    pitch_deg: float  # nose up
    quat_body_to_level: tuple[float, ...]  # w, x, y, z, with no yaw
    std_deg: float  # of roll and of pitch
    rate_rad_s: tuple[float, ...]  # less the bias about the level axes
    force_m_s2: tuple[float, ...]


class SourceHealth(NamedTuple):
    """How one aiding source, or one assumption about the vehicle, stands."""

    name: str
    state: str  # "fused", "suspect", "excluded" or "readmitted"
    test_ratio: float  # its windowed innovation test over that test's limit; over 1 fails


class Calibration(NamedTuple):
    """What the filter has learnt of one parameter, in that parameter's own terms."""

    name: str  # of the parameter, such as "gnss.delay"
    value: tuple[float, ...]
    std: tuple[float, ...]
    unit: str


@dataclass(frozen=True)
class Health:
    """How the navigation stands at the newest IMU sample. An unknown figure is NaN."""

    level: int
    status: str  # "waiting" until there is a solution, then as in the rows
    frame: str  # empty while waiting
    imu_rate_hz: float
    fix_rate_hz: float
    fix_age_s: float  # since the last accepted fix
    heading_std_deg: float
    innovation_ratio: float  # recent squared innovation over its prediction; near 1 or below
    counts: dict[str, int]  # what was dropped or repaired so far, by cause
    problems: tuple[Notice, ...]  # what is wrong now, worst first
    sources: tuple[SourceHealth, ...] = ()  # those that have given a reading
    calibration: tuple[Calibration, ...] = ()
    t: float = math.nan  # of that sample
    aided_by: tuple[str, ...] = ()  # the sensors that hold position or velocity


@dataclass(frozen=True)
class SavedState:
    """What a parked vehicle needs to resume without finding its heading again."""

    t: float
    position_ecef_m: tuple[float, ...]  # of base_link
    quat_body_to_ecef: tuple[float, ...]  # w, x, y, z
    gyro_bias_rad_s: tuple[float, ...]
    accel_bias_m_s2: tuple[float, ...]
    position_std_m: float
    tilt_std_rad: float
    heading_std_rad: float
    calibration: tuple[Calibration, ...] = ()
    datum: tuple[float, ...] | None = None  # of the node's map frame; the Navigator ignores it
