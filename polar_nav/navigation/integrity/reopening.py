"""Take back some of what a filter has learnt, by widening its covariance."""

import math
from collections.abc import Iterable

import numpy as np

from polar_nav.core.algebra.significance import significance
from polar_nav.core.algebra.vectors import AXES, dot
from polar_nav.core.ins.error_state import GYRO, PAPER_STATES
from polar_nav.core.ins.view import displacement_error
from polar_nav.core.kalman.calibration import ANTENNA_SLOTS, antenna_tie
from polar_nav.core.kalman.conditioning import held_share
from polar_nav.core.kalman.covariance import add_noise, covariance_of
from polar_nav.core.kalman.state import Filter, mark_epoch, remove_error, view_of

_WIDEST = 4.0  # times its prior variance. Wider still, a calibration could run away


def reopen_position(f: Filter, distance_m: float, axes: Iterable[int] = range(3)) -> None:
    view = view_of(f)
    for k in axes:
        error = displacement_error(view.local, view.velocity, AXES[k])
        add_noise(f, distance_m**2, error)


def reopen_calibration(f: Filter, distance_m: float) -> None:
    """All that faulty readings have taught may be wrong.

    A finite distance reopens only the delay and lever arm, as far as they could account for it.
    """
    covariance, layout, view = covariance_of(f), f["layout"], view_of(f)
    for state in range(PAPER_STATES, len(covariance)):
        at, error = layout["slot"][state], np.zeros(len(covariance))
        if not (at in ANTENNA_SLOTS or math.isinf(distance_m)):
            continue
        error[state], offset = 1.0, f["value"][at] - layout["mean"][state]
        prior = layout["prior_variance"][state]
        room = _WIDEST * prior - covariance[state, state]
        variance = min(offset**2, max(room, 0.0))
        if at in ANTENNA_SLOTS:
            metres = antenna_tie(at, view.velocity, view.quat_nb)
            error[:GYRO] = displacement_error(view.local, view.velocity, metres)
            variance = min(variance, distance_m**2 / max(dot(metres, metres), 1e-9))
        if (
            math.isinf(distance_m)
            and layout["excited_by"][state]
            and significance(offset**2, prior)
        ):
            remove_error(f, layout, offset * error)  # so far out, it has taken up the IMU's fault
            mark_epoch(f)
        if layout["needs_evidence"][state]:  # what was proved stays so
            held = held_share(layout, state, offset, covariance[state, state])
            layout["needs_evidence"][state] = held > 0.0
        add_noise(f, variance, error)
