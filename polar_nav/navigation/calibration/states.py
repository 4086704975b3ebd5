"""The state blocks that the settings call for, and their place in a filter."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

import polar_nav.core.aiding.dispatch  # noqa: F401 - its models name the blocks' slots
from polar_nav.core.ins.error_state import PAPER_STATES
from polar_nav.core.kalman.blocks import StateBlock, first_slot
from polar_nav.core.kalman.covariance import reset, resize
from polar_nav.core.kalman.state import Filter
from polar_nav.core.layouts import FIX
from polar_nav.navigation.assumptions import ASSUMPTIONS
from polar_nav.navigation.settings.values import Settings
from polar_nav.navigation.sources import SOURCES


class Known(NamedTuple):
    """What is known of a block from an earlier run, in the block's own units."""

    value: Sequence[float]
    std: Sequence[float]
    is_settled: bool = False  # it takes the prior's place, and needs no more evidence


class States:
    """Every kind's blocks. A sensor's join the filter at its first reading."""

    def __init__(self, settings: Settings) -> None:
        assumed = [assumption for assumption in ASSUMPTIONS if assumption.applies(settings)]
        self.first_kinds = (FIX, *(assumption.kind for assumption in assumed))
        self._blocks = {source.kind: source.blocks(settings) for source in SOURCES.values()}
        self._blocks |= {assumption.kind: assumption.blocks(settings) for assumption in assumed}
        self._is_paper = settings["filter.states"] == "paper"
        self._stated = settings.given

    @property
    def blocks(self) -> list[StateBlock]:
        return [block for blocks in self._blocks.values() for block in blocks]

    def renew(self, name: str, settings: Settings) -> None:
        self._blocks[SOURCES[name].kind] = SOURCES[name].blocks(settings)

    def blocks_in(self, f: Filter) -> list[StateBlock]:
        in_use = f["layout"]["in_use"]
        return [block for kind, blocks in self._blocks.items() if in_use[kind] for block in blocks]

    def lay_out(self, f: Filter, kinds: Sequence[int], known: Mapping[str, Known]) -> None:
        """Give a new filter the paper's states, with no covariance yet, and those of some kinds."""
        layout = f["layout"]
        layout["in_use"], layout["place"] = 0, -1
        layout["density"] = layout["decay_rate"] = f["value"] = 0.0
        f["considered"]["size"] = 0
        resize(f, 0)
        resize(f, PAPER_STATES)
        for kind in (*self.first_kinds, *kinds):
            self.append(f, kind, known)

    def append(self, f: Filter, kind: int, known: Mapping[str, Known]) -> None:
        """Add a kind's blocks to a filter, uncorrelated with the rest."""
        if not f["layout"]["in_use"][kind]:
            f["layout"]["in_use"][kind], f["conditioned"]["is_current"] = 1, 0
            for block in self._blocks.get(kind, ()):
                self._place(f, block, known.get(block.name))

    def _place(self, f: Filter, block: StateBlock, known: Known | None) -> None:
        """Set a block's values, and make states of those that are not exact."""
        layout, start = f["layout"], known or Known(block.mean, block.std)
        f["value"][block.slots] = block.mean
        if self._is_paper or not any(block.std):
            return
        f["value"][block.slots] = start.value
        for k, at in enumerate(block.slots):
            if block.std[k] == 0.0 or (start.std[k] == 0.0 and not block.starts_exact):
                continue
            state, std = int(layout["size"]), 0.0 if block.starts_exact else block.std[k]
            resize(f, state + 1)
            reset(f, state, np.array([[min(start.std[k], std) ** 2]]))
            layout["place"][at], layout["slot"][state] = state, at
            layout["mean"][state], layout["prior_variance"][state] = block.mean[k], std**2
            layout["consider_place"][state] = np.count_nonzero(layout["excited_by"][:state])
            layout["density"][state] = block.walk**2
            layout["decay_rate"][state] = 1.0 / block.correlation_time_s
            layout["excited_by"][state] = block.excited_by[k] if block.excited_by else 0
            layout["starts_earth_fixed"][state] = block.is_earth_fixed and k == 0
            layout["needs_evidence"][state] = block.needs_evidence and not start.is_settled
            layout["is_stated"][state] = block.parameter in self._stated
            integral = layout["place"][first_slot(block.rate_of) + k] if block.rate_of else -1
            layout["integral"][state] = integral
