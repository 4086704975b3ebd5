"""The last two seconds of the IMU, for readings whose true time is not their stamp.

One sample is no guide to a tenth of a second on a vehicle that vibrates or manoeuvres.
"""

from typing import Annotated, Any, NamedTuple, TypedDict

from polar_nav.core.algebra.jit import inlined, kernel
from polar_nav.core.algebra.rotations import from_rotation_vector, unrotate
from polar_nav.core.algebra.vectors import ZERO, Vec, add, add_scaled, load, scale, sub, vec
from polar_nav.core.ins.strapdown import Interval
from polar_nav.core.ins.view import View
from polar_nav.core.kalman.state import Filter

_BINS, _BIN_S = 48, 0.0487  # just under 0.05 s, so that stamps on a round grid never tie with it


HISTORY_S = (_BINS - 1) * _BIN_S


class History(TypedDict):
    """A ring of bins, each with its length and the integrals of the rate and the force."""

    newest: int
    bins: Annotated[Any, "f8", (_BINS, 7)]


class Past(NamedTuple):
    """The motion over a lag, in the present body axes."""

    mean: View  # whose rate and force, held over the lag, give the attitude and velocity then
    weighted: View  # and the position then
    rate: Vec  # at the far end of the lag
    force: Vec


@inlined
def remember(history: History, interval: Interval) -> None:
    bins, at, dt = history["bins"], int(history["newest"]), interval.dt
    if bins[at, 0] >= _BIN_S:
        history["newest"] = at = (at + 1) % _BINS
        for k in range(7):
            bins[at, k] = 0.0
    bins[at, 0] += dt
    for k in range(3):
        bins[at, 1 + k] += dt * interval.rate[k]
        bins[at, 4 + k] += dt * interval.force[k]


@kernel
def _mean_of(f: Filter, history: History, view: View, back: int, count: int) -> tuple[Vec, Vec]:
    """Return the rate and force of a view, as means over some bins."""
    length, turn, delta_v = 0.0, ZERO, ZERO
    for k in range(back, min(back + count, _BINS)):
        held = history["bins"][(history["newest"] - k) % _BINS]
        length, turn, delta_v = (
            length + held[0],
            add(turn, load(held, 1)),
            add(delta_v, load(held, 4)),
        )
    if length == 0.0:
        return view.rate, view.force
    return (
        add(view.rate, sub(scale(1.0 / length, turn), vec(f["rate"]))),
        add(view.force, sub(scale(1.0 / length, delta_v), vec(f["force"]))),
    )


@kernel
def holding(view: View, rate: Vec, force: Vec) -> View:
    return View(
        view.local, view.position_ecef, view.axes_ecef, view.velocity, view.quat_nb, rate, force
    )


@kernel
def past_of(f: Filter, history: History, view: View, lag: float) -> Past:
    """Integrate back over a lag. One that is negative holds the newest motion."""
    if lag <= 0.0:
        rate, force = _mean_of(f, history, view, 0, 3)
        return Past(holding(view, rate, force), holding(view, rate, force), rate, force)
    done, back, turn, delta_v, moment = 0.0, 0, ZERO, ZERO, ZERO
    while True:
        length = float(history["bins"][(history["newest"] - back) % _BINS, 0])
        is_last = done + length >= lag or length == 0.0 or back == _BINS - 1
        dt = lag - done if is_last else length
        rate, force = _mean_of(f, history, view, back, 1)
        force = unrotate(from_rotation_vector(add_scaled(turn, 0.5 * dt, rate)), force)
        turn, delta_v = add_scaled(turn, dt, rate), add_scaled(delta_v, dt, force)
        moment = add_scaled(moment, dt * (lag - done - 0.5 * dt), force)
        if is_last:
            break
        done, back = done + dt, back + 1
    rate, force = _mean_of(f, history, view, max(back - 1, 0), 3)
    mean = scale(1.0 / lag, turn)
    return Past(
        holding(view, mean, scale(1.0 / lag, delta_v)),
        holding(view, mean, scale(2.0 / (lag * lag), moment)),
        rate,
        unrotate(from_rotation_vector(turn), force),
    )
