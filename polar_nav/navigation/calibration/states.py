"""The state blocks that the settings call for, and their place in a filter."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from polar_nav.core.kalman.blocks import PAPER_STATES, StateBlock, first_slot
from polar_nav.core.kalman.state import Filter, covariance_of
from polar_nav.core.output.layouts import FIX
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
        layout["size"], layout["in_use"], layout["place"] = PAPER_STATES, 0, -1
        layout["density"] = layout["decay_rate"] = f["value"] = f["covariance"] = 0.0
        for kind in (*self.first_kinds, *kinds):
            self.append(f, kind, known)

    def append(self, f: Filter, kind: int, known: Mapping[str, Known]) -> None:
        """Add a kind's blocks to a filter, uncorrelated with the rest."""
        layout, before = f["layout"], covariance_of(f).copy()
        if layout["in_use"][kind]:
            return
        layout["in_use"][kind] = 1
        variances = [
            variance
            for block in self._blocks.get(kind, ())
            for variance in self._place(f, block, known.get(block.name))
        ]
        covariance = covariance_of(f)
        covariance[:] = np.diag([0.0] * len(before) + variances)
        covariance[: len(before), : len(before)] = before
        f["is_conditioned"] = 0

    def _place(self, f: Filter, block: StateBlock, known: Known | None) -> list[float]:
        """Set a block's values, and return the variances of those that become states."""
        layout, variances = f["layout"], []
        f["value"][block.slots] = block.mean
        if self._is_paper or not any(block.std):
            return []
        start = known or Known(block.mean, block.std)
        f["value"][block.slots] = start.value
        for k, at in enumerate(block.slots):
            if block.std[k] == 0.0 or start.std[k] == 0.0:
                continue
            state = layout["size"]
            layout["size"], layout["place"][at], layout["slot"][state] = state + 1, state, at
            layout["mean"][state], layout["prior_variance"][state] = (
                block.mean[k],
                block.std[k] ** 2,
            )
            layout["density"][state] = block.walk**2
            layout["decay_rate"][state] = 1.0 / block.correlation_time_s
            layout["needs_evidence"][state] = block.needs_evidence and not start.is_settled
            layout["is_stated"][state] = block.parameter in self._stated
            integral = layout["place"][first_slot(block.rate_of) + k] if block.rate_of else -1
            layout["integral"][state] = integral
            variances.append(min(start.std[k], block.std[k]) ** 2)
        return variances
