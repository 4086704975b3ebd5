"""One covariance step, as a source's `propagate` may add to it."""

from typing import NamedTuple

from polar_nav.core.algebra.rotations import Quat
from polar_nav.core.algebra.vectors import Array, Vec
from polar_nav.core.ins.frames import Local


class Step(NamedTuple):
    dt: float
    # The state at the middle of the step.
    local: Local
    position: Vec
    velocity: Vec
    quat_nb: Quat
    force_n: Vec
    columns: Array  # of F, by state; see `add_effect`
    noise: Array  # the density over the first nine states
    density: Array  # and by state for the rest
    decay_rate: Array  # 1/s by state. One that decays is Gauss-Markov, with its prior's variance.
