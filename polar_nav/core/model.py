"""The settings in the form that the kernels read: one record, in SI units and body axes."""

from typing import Annotated, Any, TypedDict

from polar_nav.core.algebra.records import Vector, layout_of
from polar_nav.core.layouts import MOST_SOURCES

_Pair = Annotated[Any, "f8", 2]

_PerSource = Annotated[Any, "i8", MOST_SOURCES]


class Model(TypedDict):
    is_mean: int  # whether a sample is the mean over its interval
    chart_heading: int
    gyro_density: float  # rad²/s
    accel_density: float  # m²/s³
    gyro_bias_variance: float  # at turn-on
    gyro_walk_density: float  # rad²/s³
    accel_walk_density: float  # m²/s⁵
    vibration_gain: float
    noise_log_variance: _Pair  # the prior of the factors that are learnt on the noise, or 0
    base_lever: Vector  # from the IMU
    gate: float  # in sigmas
    fix_timeout: float
    max_coast: float
    enter_sin_lat: float
    leave_sin_lat: float
    is_tracked: int
    # By source: the KIND of its model, what it holds, and the first source of its sensor.
    kind: _PerSource
    holds: _PerSource
    sensor: _PerSource


MODEL = layout_of(Model)
