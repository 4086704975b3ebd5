"""Compile or load the kernels before they are needed."""

from collections.abc import Callable

import numpy as np

from polar_nav.compiling import entry_points, notices
from polar_nav.core.algebra import jit
from polar_nav.core.algebra.vectors import ZERO
from polar_nav.core.ins.fixed_frames import EARTH
from polar_nav.core.output import published
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.readings import Batch


def warm_up(announce: Callable[[str], None], messages: bool = True) -> None:
    """Announce a first-run compilation, and see it through. `messages` adds the kernels for ROS."""
    if not jit.HAVE_NUMBA:
        return
    notices.send_to(announce)
    entry_points.before_compiling[:] = [lambda: _announce("a small part, which takes seconds")]
    if not load(messages):
        if not load(messages=False):
            _announce("the filter, which takes a minute or two, and longer on a small board")
        call_entry_points(messages)


def _announce(what: str) -> None:
    once = "It happens only once."
    if jit.CACHE_FOLDER is None:
        once = "Set XDG_CACHE_HOME to a writable folder to do it only once."
    elif not all(entry_points.dispatchers.values()):
        once = ""  # this numba's code cannot be kept, which has a notice of its own
    notices.tell("compiling", f"Compiling {what}. {once}".rstrip())


def load(messages: bool = True) -> bool:
    """Load what navigating needs from the cache. Return whether all of it was there."""
    try:
        with entry_points.cached_only():
            call_entry_points(messages)
    except entry_points.NotCached:
        return False
    return True


def call_entry_points(messages: bool = True) -> None:
    """Call each compiled function that navigating needs, with the types that it is always given."""
    navigator = Navigator({"initial.position": ZERO}, covariance=True)
    rows, covariances, _ = navigator.process(Batch(np.array([[0.0, 0, 0, 0, 0, 0, 9.8]])))
    if messages:
        assert covariances is not None
        published.poses(rows, *EARTH)
        published.odometry(rows, covariances, *EARTH, ZERO)
        published.grid_attitude(rows, covariances)
        published.position_covariance_enu(rows, covariances, ZERO)
