"""One error-state Kalman filter: its record, and the removal of an estimated error from it."""

import math
from typing import Annotated, Any, TypedDict

from polar_nav.core.algebra.jit import IS_PLAIN, inlined, kernel
from polar_nav.core.algebra.matrices import assign
from polar_nav.core.algebra.records import Quaternion, Vector, layout_of
from polar_nav.core.algebra.rotations import (
    Quat,
    about_z,
    compose,
    from_rotation_vector,
    quat,
    store_quat,
    unrotate,
)
from polar_nav.core.algebra.vectors import (
    ZERO,
    Array,
    Vec,
    combine,
    level,
    load,
    scale,
    store,
    sub,
    vec,
)
from polar_nav.core.ins.error_state import ACCEL, GYRO, PAPER_STATES, PHI, POS, VEL
from polar_nav.core.ins.frames import local_terms, place_in_ecef
from polar_nav.core.ins.strapdown import Navigation
from polar_nav.core.ins.view import View
from polar_nav.core.kalman.blocks import CAR, MOST_CONSIDERED, MOST_STATES, SLOTS, SLOTS_PER_SOURCE
from polar_nav.core.kalman.innovations import Statistics
from polar_nav.core.kalman.observability.linearization import LevelForce
from polar_nav.core.layouts import FIX, MOST_SOURCES

HYPOTHESES = 8  # of the heading, in a bank
HYPOTHESIS_STD_RAD = math.pi / HYPOTHESES  # half their spacing

_PerState = Annotated[Any, "f8", MOST_STATES]
_FlagPerState = Annotated[Any, "i1", MOST_STATES]


class Estimate(TypedDict):
    """What a row of the solution is made from."""

    frame: int
    t: float
    position: Vector
    velocity: Vector
    quat_nb: Quaternion
    gyro_bias: Vector
    accel_bias: Vector
    # The newest IMU sample, in body axes, with its biases still in it.
    rate: Vector
    force: Vector
    value: Annotated[Any, "f8", SLOTS]  # of each source's parameters, by slot
    link: int  # how many links the smoother has been given


class Layout(TypedDict):
    """Which slots are states, and how those behave, as their StateBlock says."""

    size: int
    in_use: Annotated[Any, "i1", MOST_SOURCES]
    place: Annotated[Any, "i2", SLOTS]  # in the error state, or −1 for a constant
    # The rest go by state.
    slot: Annotated[Any, "i8", MOST_STATES]
    mean: _PerState
    prior_variance: _PerState
    density: _PerState
    decay_rate: _PerState  # 1/s
    integral: Annotated[Any, "i2", MOST_STATES]  # the state whose rate this is, or −1
    excited_by: _FlagPerState
    consider_place: _FlagPerState
    starts_earth_fixed: _FlagPerState  # the first of such a vector's three
    needs_evidence: _FlagPerState
    is_stated: _FlagPerState  # its mean is the user's, and not a default


class Epoch(TypedDict):
    """The time and state at which P holds, and the IMU's increments since."""

    t: float
    position: Vector
    velocity: Vector
    quat_nb: Quaternion
    delta_v: Vector  # in navigation axes
    delta_angle: Vector  # in body axes


class Hypothesis(TypedDict):
    """A filter's standing in a bank of heading hypotheses."""

    log_weight: float
    misses: int  # fixes in a row
    reviewed_t: float
    informed_t: float  # when the bank was last seeded, or knew something of heading


class Considered(TypedDict):
    """What the states that need excitation go back to without it, by their `consider_place`."""

    size: int  # of the error state then
    value: Annotated[Any, "f8", MOST_CONSIDERED]
    covariance: Annotated[Any, "f8", (MOST_CONSIDERED, MOST_CONSIDERED)]


class Conditioned(TypedDict):
    """The error and covariance that outputs take, worked out once per epoch."""

    is_current: int
    error: _PerState
    covariance: Annotated[Any, "f8", (PAPER_STATES, PAPER_STATES)]


class Filter(Estimate):
    position_rate: Vector
    acceleration: Vector
    correction: _PerState  # the errors fed back since the last link
    layout: Layout
    epoch: Epoch
    level_force: LevelForce
    statistics: Statistics
    hypothesis: Hypothesis
    considered: Considered
    conditioned: Conditioned
    flat_covariance: Annotated[Any, "f8", MOST_STATES**2]  # last, and for covariance.py alone


ESTIMATE, FILTER = layout_of(Estimate), layout_of(Filter)


@kernel
def copy_estimate(f: Estimate, out: Estimate) -> None:
    out["frame"], out["t"], out["link"] = f["frame"], f["t"], f["link"]
    store(out["position"], vec(f["position"]))
    store(out["velocity"], vec(f["velocity"]))
    store_quat(out["quat_nb"], quat(f["quat_nb"]))
    store(out["gyro_bias"], vec(f["gyro_bias"]))
    store(out["accel_bias"], vec(f["accel_bias"]))
    store(out["rate"], vec(f["rate"]))
    store(out["force"], vec(f["force"]))
    for at in (FIX * SLOTS_PER_SOURCE, CAR * SLOTS_PER_SOURCE):  # a row needs no others
        assign(f["value"][at : at + SLOTS_PER_SOURCE], out["value"][at:])


@kernel
def view_of(f: Estimate) -> View:
    position, quat_nb = vec(f["position"]), quat(f["quat_nb"])
    local = local_terms(f["frame"], position)
    position_ecef, axes_ecef = place_in_ecef(f["frame"], position)
    rate = sub(sub(vec(f["rate"]), vec(f["gyro_bias"])), unrotate(quat_nb, local.earth_rate))
    force = sub(vec(f["force"]), vec(f["accel_bias"]))
    return View(local, position_ecef, axes_ecef, vec(f["velocity"]), quat_nb, rate, force)


@inlined
def navigation(f: Filter) -> Navigation:
    return Navigation(
        vec(f["position"]),
        vec(f["velocity"]),
        quat(f["quat_nb"]),
        vec(f["position_rate"]),
        vec(f["acceleration"]),
    )


@inlined
def store_navigation(f: Filter, nav: Navigation) -> None:
    store(f["position"], nav.position)
    store(f["velocity"], nav.velocity)
    store_quat(f["quat_nb"], nav.quat_nb)
    store(f["position_rate"], nav.position_rate)
    store(f["acceleration"], nav.acceleration)


@kernel
def mark_epoch(f: Filter) -> None:
    """Declare that P holds at the present state, after that state was set or corrected."""
    position, velocity, epoch = vec(f["position"]), vec(f["velocity"]), f["epoch"]
    store(f["position_rate"], combine(local_terms(f["frame"], position).steps, velocity))
    epoch["t"] = f["t"]
    store(epoch["position"], position)
    store(epoch["velocity"], velocity)
    store_quat(epoch["quat_nb"], quat(f["quat_nb"]))
    store(epoch["delta_v"], ZERO)
    store(epoch["delta_angle"], ZERO)
    f["conditioned"]["is_current"] = 0


@kernel
def correction_turn(phi: Vec, tilt_share: float) -> Quat:
    """Return the rotation that takes out an attitude error, with only a share of its tilt."""
    return compose(about_z(phi[2]), from_rotation_vector(scale(tilt_share, level(phi))))


@kernel
def remove_error(f: Estimate, layout: Layout, error: Array) -> None:
    """Take an error state out of the estimate. Heading goes last, because it may be large."""
    store_quat(f["quat_nb"], compose(correction_turn(load(error, PHI), 1.0), quat(f["quat_nb"])))
    store(f["velocity"], sub(vec(f["velocity"]), load(error, VEL)))
    store(f["position"], sub(vec(f["position"]), load(error, POS)))
    store(f["gyro_bias"], sub(vec(f["gyro_bias"]), load(error, GYRO)))
    store(f["accel_bias"], sub(vec(f["accel_bias"]), load(error, ACCEL)))
    values, slots = f["value"], layout["slot"]
    if IS_PLAIN:
        values[slots[PAPER_STATES : layout["size"]]] -= error[PAPER_STATES : layout["size"]]
        return
    for state in range(PAPER_STATES, layout["size"]):
        values[slots[state]] -= error[state]
