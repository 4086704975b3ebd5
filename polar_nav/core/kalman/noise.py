"""Learn the IMU's noise online, by the recursive prediction-error method (Ljung, chapter 11).

One factor scales the gyros' noise and bias walk, and one the accelerometers'. The filter carries
the derivatives of its error and covariance by each factor's logarithm, which say how each fix's
innovation would have changed with it. A Gauss-Newton step moves the factor to a better fit.
"""

import math
from typing import Annotated, Any, TypedDict

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import (
    accumulate,
    add_outer,
    assign,
    inner,
    multiply_by_nine,
    symmetrize,
    times_vector,
    weighted_sum,
)
from polar_nav.core.algebra.rotations import rotate
from polar_nav.core.algebra.vectors import AXES, Array, Vec
from polar_nav.core.integrity.life import HORIZONTAL
from polar_nav.core.kalman.blocks import ACCEL, GYRO, MOST_STATES, PAPER_STATES, PHI, VEL
from polar_nav.core.kalman.state import Filter, add_variance, covariance_of
from polar_nav.core.kalman.step import Step
from polar_nav.core.kalman.transition import step_navigation_states

_LEAST_SCALE, _MOST_SCALE = 0.01, 30.0
_LARGEST_RISE = 0.2  # of its logarithm at one innovation, which may be a bad fix
_LOG_WALK = 5e-4  # variance per innovation, by which a factor may change with the terrain
# Fixes that overstate their sigma must not pass for a quiet IMU. So under 1, a factor falls for the
# innovations' correlation, and for their size only where they are this many times too small in
# variance. And fixes show the noise over a second or so, while real IMUs drift further in an outage
# than that suggests, so published and gating sigmas allow for only a share of its logarithm.
_CAUTION, _TRUSTED_SHARE = 6.0, 0.4


class NoiseLearning(TypedDict):
    """What the leading filter needs to learn its two factors."""

    log_variance: Annotated[Any, "f8", 2]  # of a factor's logarithm; 0 where it is not learnt
    # The derivatives of the error state, and of its covariance, by that logarithm.
    error: Annotated[Any, "f8", (2, MOST_STATES)]
    covariance: Annotated[Any, "f8", (2, MOST_STATES**2)]


def forget_derivatives(learning: NoiseLearning) -> None:
    learning["error"] = learning["covariance"] = 0.0


@kernel
def derivatives_of(learning: NoiseLearning, group: int, size: int) -> tuple[Array, Array]:
    covariance = learning["covariance"][group, : size * size].reshape((size, size))
    return learning["error"][group, :size], covariance


@kernel
def cautious_scale(factor: float) -> float:
    """Return the factor that sigmas allow for."""
    return max(factor, factor**_TRUSTED_SHARE)


@kernel
def set_margin(f: Filter, learning: NoiseLearning) -> None:
    """Work out the covariance that the present gains would leave under the cautious factors."""
    if learning["log_variance"][0] > 0.0 or learning["log_variance"][1] > 0.0:
        margin = f["margin"]
        for group in range(2):
            factor = float(f["noise_scale"][group])
            part = derivatives_of(learning, group, f["layout"]["size"])[1][
                :PAPER_STATES, :PAPER_STATES
            ]
            weighted_sum(float(group), margin, cautious_scale(factor) / factor - 1.0, part, margin)


@kernel
def predict_derivatives(
    learning: NoiseLearning, group: int, step: Step, dense: Array, depth: int, density: Vec
) -> None:
    """Step one group's derivatives by the transition, and add its own noise along the body axes."""
    if learning["log_variance"][group] == 0.0:
        return
    error, covariance = derivatives_of(learning, group, len(dense))
    step_navigation_states(covariance, dense, depth)
    assign(multiply_by_nine(error.reshape((1, len(dense))), dense, depth)[0], error)
    block, bias = (PHI, GYRO) if group == 0 else (VEL, ACCEL)
    for k in range(3):
        add_variance(covariance, block, rotate(step.quat_nb, AXES[k]), step.dt * density[k])
        covariance[bias + k, bias + k] += step.dt * step.density[bias + k]


@kernel
def _teach(
    f: Filter,
    learning: NoiseLearning,
    group: int,
    innovation: float,
    slope: float,
    variance_slope: float,
) -> None:
    """Take a Gauss-Newton step, given an innovation in sigmas and the derivatives of both."""
    factor = float(f["noise_scale"][group])
    weight = max(min(1.0 / (factor * factor), 1.0 / f["mean_nis"][HORIZONTAL], _CAUTION), 1.0)
    score = 0.5 * variance_slope * (weight * innovation * innovation - 1.0)
    score -= weight * innovation * slope
    information = 0.5 * variance_slope * variance_slope + weight * slope * slope
    left = 1.0 / (1.0 / (learning["log_variance"][group] + _LOG_WALK) + information)
    learning["log_variance"][group], change = left, min(left * score, _LARGEST_RISE)
    f["noise_scale"][group] = min(max(factor * math.exp(change), _LEAST_SCALE), _MOST_SCALE)


@kernel
def update_derivatives(
    f: Filter, learning: NoiseLearning, row: Array, innovation: float, noise: float, teaches: bool
) -> None:
    """Pass the derivatives through an update that is about to be made, and learn from it."""
    spread = times_vector(covariance_of(f), row)
    k = 1.0 / (max(inner(row, spread), 0.0) + noise)  # the gain is k × spread
    for group in range(2):
        if learning["log_variance"][group] > 0.0:
            error, covariance = derivatives_of(learning, group, len(row))
            change = times_vector(covariance, row)
            more_variance, more_innovation = k * inner(row, change), -inner(row, error)
            if teaches:
                root = math.sqrt(k)
                _teach(f, learning, group, root * innovation, root * more_innovation, more_variance)
            accumulate(error, k * (more_innovation - more_variance * innovation), spread)
            accumulate(error, k * innovation, change)
            accumulate(change, -0.5 * more_variance, spread)
            add_outer(covariance, -k, spread, change)
            add_outer(covariance, -k, change, spread)
            symmetrize(covariance)
