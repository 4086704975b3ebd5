"""What a forward pass keeps for the smoother: one link per change of the error state.

For n states a link is a matrix of 3n + 2 rows. They hold the covariance before, the transition
(all zero where the filter started afresh), the covariance after, the errors fed back since the link
before, and the two times.
"""

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import copy
from polar_nav.core.algebra.vectors import Array
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.state import Filter

NO_LINKS = np.empty((0, 0, 0))
CORRECTION, TIMES = -2, -1


def room_for_links(count: int, size: int) -> Array:
    return np.empty((count, 3 * size + 2, size))


@kernel
def open_link(links: Array, f: Filter) -> Array:
    """Note the filter before a change, and return its transition, to be filled in.

    Without room for links none is kept, and the transition is empty.
    """
    if len(links) == 0:
        return np.empty((0, 0))
    link, size = links[f["link"]], links.shape[2]
    link[TIMES, 0] = f["epoch"]["t"]
    copy(covariance_of(f), link)
    transition = link[size : 2 * size]
    for i in range(size):
        link[CORRECTION, i], f["correction"][i] = f["correction"][i], 0.0
        for j in range(size):
            transition[i, j] = 1.0 if i == j else 0.0
    return transition


@kernel
def close_link(links: Array, f: Filter) -> None:
    if len(links) > 0:
        link = links[f["link"]]
        link[TIMES, 1] = f["epoch"]["t"]
        copy(covariance_of(f), link[2 * links.shape[2] :])
        f["link"] += 1
