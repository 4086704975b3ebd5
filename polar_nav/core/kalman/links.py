"""The record that a forward pass keeps for the smoother: one link per change of the error state."""

import numpy as np

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.matrices import STATES, copy
from polar_nav.core.algebra.vectors import Array, Record, Records

LINK = np.dtype(
    [
        ("start_t", "f8"),
        ("end_t", "f8"),
        ("correction", "f8", STATES),  # fed back since the link before
        ("before", "f8", (STATES, STATES)),
        ("transition", "f8", (STATES, STATES)),  # all zero where the filter started afresh
        ("after", "f8", (STATES, STATES)),
    ]
)


@kernel
def open_link(links: Records, f: Record) -> None:
    """Note the filter before a change. Without room for links, no journal is kept."""
    if len(links) > 0:
        link = links[f["link"]]
        link["start_t"] = f["anchor_t"]
        copy(f["P"], link["before"])
        for k in range(STATES):
            link["correction"][k] = f["correction"][k]
            f["correction"][k] = 0.0


@kernel
def close_link(links: Records, f: Record, transition: Array) -> None:
    if len(links) > 0:
        link = links[f["link"]]
        link["end_t"] = f["anchor_t"]
        copy(transition, link["transition"])
        copy(f["P"], link["after"])
        f["link"] += 1
