"""The state blocks that the settings call for, and their place in a filter."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import polar_nav.core.dispatch  # noqa: F401 - its models name the blocks' slots
from polar_nav.core.ins.error_state import PAPER_STATES
from polar_nav.core.kalman.blocks import MOST_CONSIDERED, MOST_STATES, StateBlock
from polar_nav.core.kalman.covariance import reset, resize
from polar_nav.core.kalman.state import Filter
from polar_nav.core.layouts import FIX
from polar_nav.errors import SettingsError
from polar_nav.navigation.assumptions import ASSUMPTIONS
from polar_nav.navigation.settings.values import Settings, sources_of


class Known(NamedTuple):
    """What is known of a block from an earlier run, in its own units. It goes by first slot."""

    value: Sequence[float]
    std: Sequence[float]
    is_settled: bool = False  # it takes the prior's place, and needs no more evidence


class States:
    """Every source's blocks. A sensor's join the filter at its first reading."""

    def __init__(self, settings: Settings) -> None:
        assumed = [assumption for assumption in ASSUMPTIONS if assumption.applies(settings)]
        self._first_sources = (FIX, *(assumption.kind for assumption in assumed))
        self._blocks: dict[int, list[StateBlock]] = {}
        for source in sources_of(settings).values():
            self.renew(source.number, source.blocks(settings))
        for assumption in assumed:
            self.renew(assumption.kind, assumption.blocks(settings))
        size = PAPER_STATES + sum(np.count_nonzero(block.std) for block in self.blocks)
        considered = sum(np.count_nonzero(block.std) for block in self.blocks if block.excited_by)
        if size > MOST_STATES or considered > MOST_CONSIDERED:
            raise SettingsError(
                f"These sensors need {size} states, of which {considered} are lever arms, delays "
                f"and scales. The limits are {MOST_STATES} and {MOST_CONSIDERED}."
            )
        self._is_paper = settings["filter.states"] == "paper"
        self.stated = settings.given

    @property
    def blocks(self) -> list[StateBlock]:
        return [block for blocks in self._blocks.values() for block in blocks]

    def renew(self, source: int, blocks: Sequence[StateBlock]) -> None:
        self._blocks[source] = [replace(block, source=source) for block in blocks]

    def blocks_in(self, f: Filter) -> list[StateBlock]:
        in_use = f["layout"]["in_use"]
        return [
            block for source, blocks in self._blocks.items() if in_use[source] for block in blocks
        ]

    def lay_out(self, f: Filter, sources: Sequence[int], known: Mapping[int, Known]) -> None:
        """Give a new filter the paper's states, with no covariance yet, and some sources'."""
        layout = f["layout"]
        layout["in_use"], layout["place"] = 0, -1
        layout["density"] = layout["decay_rate"] = f["value"] = 0.0
        f["considered"]["size"] = 0
        resize(f, 0)
        resize(f, PAPER_STATES)
        for source in (*self._first_sources, *sources):
            self.append(f, source, known)

    def append(self, f: Filter, source: int, known: Mapping[int, Known]) -> None:
        """Add a source's blocks to a filter, uncorrelated with the rest."""
        if not f["layout"]["in_use"][source]:
            f["layout"]["in_use"][source], f["conditioned"]["is_current"] = 1, 0
            for block in self._blocks.get(source, ()):
                self._place(f, block, known.get(block.slots.start))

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
            layout["is_stated"][state] = block.parameter in self.stated
            integral = replace(block, name=block.rate_of).slots[k] if block.rate_of else None
            layout["integral"][state] = -1 if integral is None else layout["place"][integral]
