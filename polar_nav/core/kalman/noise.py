"""Learn the IMU's noise online, by the recursive prediction-error method (Ljung, chapter 11).

One factor scales the gyros' noise and bias walk, and one the accelerometers'. The filter carries
the derivatives of its error and covariance by each factor's logarithm, which say how each fix's
innovation would have changed with it. A Gauss-Newton step moves that logarithm to a better fit.
The filter takes the mean of the factor's log-normal posterior, which is cautious while it is wide.
"""

import math
from typing import Annotated, Any, TypedDict

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import (
    accumulate,
    add_block_outer,
    add_outer,
    assign,
    inner,
    multiply_by_nine,
    scale_state,
    times_vector,
)
from polar_nav.core.algebra.rotations import rotate
from polar_nav.core.algebra.vectors import AXES, Array
from polar_nav.core.ins.error_state import ACCEL, GYRO, PAPER_STATES, PHI, VEL
from polar_nav.core.kalman.blocks import MOST_STATES
from polar_nav.core.kalman.transition import Step, step_navigation_states
from polar_nav.core.model import Model

_LEAST_LOG, _MOST_LOG = math.log(0.01), math.log(100.0)  # what the IMUs of one grade span
_LARGEST_FALL, _LARGEST_RISE = 0.05, 0.2  # at one innovation. Too little noise does the more harm
_LOG_WALK = 5e-5  # variance per innovation, by which a factor may change with the terrain


class NoiseLearning(TypedDict):
    """The two factors, and what the primary filter needs to learn them."""

    scale: Annotated[Any, "f8", 2]
    log_variance: Annotated[Any, "f8", 2]  # 0 where a factor is not learnt
    # The derivatives of the error state, and of its covariance, by a factor's logarithm.
    error: Annotated[Any, "f8", (2, MOST_STATES)]
    covariance: Annotated[Any, "f8", 2 * MOST_STATES**2]


def forget_derivatives(learning: NoiseLearning) -> None:
    learning["error"] = learning["covariance"] = 0.0


def restart_learning(learning: NoiseLearning, model: Model) -> None:
    learning["scale"], learning["log_variance"] = 1.0, model["noise_log_variance"]
    forget_derivatives(learning)


@kernel
def cautious_scale(learning: NoiseLearning, group: int) -> float:
    """Return a factor that believes only half of what the fixes say for less noise."""
    learnt = float(learning["scale"][group])
    return max(learnt, math.sqrt(learnt))


@kernel
def derivatives_of(learning: NoiseLearning, group: int, size: int) -> tuple[Array, Array]:
    flat = learning["covariance"][group * size * size : (group + 1) * size * size]
    return learning["error"][group, :size], flat.reshape((size, size))


@kernel
def predict_derivatives(learning: NoiseLearning, step: Step, columns: Array, kept: Array) -> None:
    """Step the derivatives by the transition, and add each group's own noise."""
    size = len(columns)
    for group in range(2):
        if learning["log_variance"][group] == 0.0:
            continue
        error, derivative = derivatives_of(learning, group, size)
        step_navigation_states(derivative, columns)
        assign(multiply_by_nine(error.reshape((1, size)), columns, size)[0], error)
        for state in range(PAPER_STATES, size):
            if kept[state] < 1.0:
                scale_state(derivative, state, kept[state])
                error[state] *= kept[state]
        block, bias = (PHI, GYRO) if group == 0 else (VEL, ACCEL)
        density = step.gyro_density if group == 0 else step.accel_density
        for k in range(3):
            add_block_outer(derivative, block, step.dt * density[k], rotate(step.quat_nb, AXES[k]))
            derivative[bias + k, bias + k] += step.dt * step.density[bias + k]


@kernel
def _learn(
    learning: NoiseLearning, group: int, sigmas: float, slope: float, variance_slope: float
) -> None:
    """Take a Gauss-Newton step, given an innovation in sigmas and the derivatives of both."""
    variance = float(learning["log_variance"][group])
    information = 0.5 * variance_slope * variance_slope + slope * slope
    # The score is taken at the factor in use, whose logarithm is half a variance above the mean.
    score = 0.5 * variance_slope * (sigmas * sigmas - 1.0) - sigmas * slope
    score += 0.5 * variance * information
    left = 1.0 / (1.0 / (variance + _LOG_WALK) + information)
    change = min(max(left * score, -_LARGEST_FALL), _LARGEST_RISE)
    mean = math.log(learning["scale"][group]) - 0.5 * variance + change
    learning["log_variance"][group] = left
    learning["scale"][group] = math.exp(min(max(mean, _LEAST_LOG), _MOST_LOG) + 0.5 * left)


@kernel
def update_derivatives(
    learning: NoiseLearning,
    row: Array,
    spread: Array,
    innovation: float,
    variance: float,
    teaches: bool,
) -> None:
    """Pass the derivatives through an update, given P Hᵀ and the innovation's variance."""
    k = 1.0 / variance  # the gain is k × spread
    for group in range(2):
        if learning["log_variance"][group] > 0.0:
            error, derivative = derivatives_of(learning, group, len(row))
            change = times_vector(derivative, row)
            more_variance, more_innovation = k * inner(row, change), -inner(row, error)
            if teaches:
                root = math.sqrt(k)
                _learn(learning, group, root * innovation, root * more_innovation, more_variance)
            accumulate(error, k * (more_innovation - more_variance * innovation), spread)
            accumulate(error, k * innovation, change)
            accumulate(change, -0.5 * more_variance, spread)
            add_outer(derivative, -k, spread, change)
            add_outer(derivative, -k, change, spread)
