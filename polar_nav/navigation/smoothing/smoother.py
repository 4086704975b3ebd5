"""Smooth a whole recording, in memory that does not grow with its length.

The recording is spooled to disk and filtered forward, with a snapshot at each block. Going
backward, each block is filtered again for its links, and smoothed from the block after it. Its
outputs wait on disk until they can be given out in order.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from polar_nav.core.aiding.parts.fusion import UNUSED
from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.core.ins.error_state import PAPER_STATES
from polar_nav.core.kalman.state import ESTIMATE
from polar_nav.core.layouts import SOLUTION
from polar_nav.core.smoothing.backward import Smoothed, describe_smoothed, last_link, smooth_links
from polar_nav.core.smoothing.links import room_for_links
from polar_nav.navigation.calibration.learnt import known_at_start
from polar_nav.navigation.calibration.states import Known
from polar_nav.navigation.decisions import Decisions, Parked
from polar_nav.navigation.estimator import NO_COVARIANCES, SILENT, Estimator, Outputs
from polar_nav.navigation.health.causes import notice
from polar_nav.navigation.intake.intake import STRAY_SAMPLES
from polar_nav.navigation.intake.spool import Block, Spool
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.readings import Batch
from polar_nav.navigation.results import Health, Notice, Solutions
from polar_nav.navigation.settings.values import Settings
from polar_nav.navigation.smoothing.initial_state import recover_start

_QUATERNION = ("qw", "qx", "qy", "qz")
_UPPER = np.triu_indices(PAPER_STATES)


class Smoother:
    """Give it every batch with `process`, then take the smoothed outputs from `results`.

    Use it in a `with` block, which removes its temporary file. `health` and `take_notices` speak
    of the forward pass.
    """

    def __init__(
        self, settings: Mapping[str, Any] | None = None, *, covariance: bool = False
    ) -> None:
        self.settings = settings if isinstance(settings, Settings) else Settings(settings)
        self._has_covariance = covariance
        self._spool = Spool()
        self._forward = Navigator(self.settings, _archive=self._spool)
        self._notices: list[Notice] = []

    def __enter__(self) -> "Smoother":
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()

    def process(self, batch: Batch) -> None:
        self._forward.process(batch)

    def results(self) -> Iterator[Solutions]:
        """Yield the smoothed outputs in order, a block at a time."""
        self._forward.finish()
        is_first = True
        for blocks, parked in zip(self._spool.streams, self._spool.parked, strict=True):
            if sum(block.samples for block in blocks) >= STRAY_SAMPLES:
                yield from self._smooth(blocks, is_first, parked)
                is_first = False

    def health(self) -> Health:
        return self._forward.health()

    def take_notices(self) -> list[Notice]:
        notices, self._notices = self._notices[:1], []
        return self._forward.take_notices() + notices

    @property
    def first_position(self) -> tuple[float, float, float] | None:
        return self._forward.first_position

    def _resumes(self, blocks: Sequence[Block], parked: Parked) -> bool:
        decisions = Decisions(uses_initial=False, saved=parked.state, parked=parked)
        estimator = Estimator(self.settings, decisions)
        for block in blocks:
            if estimator.decisions.saved is not None:
                estimator.run_block(*self._spool.read(block))
        return bool(estimator.decisions.resumed_t > parked.state.t)

    def _smooth(
        self, blocks: Sequence[Block], is_first: bool, parked: Parked | None
    ) -> Iterator[Solutions]:
        decisions = Decisions(
            first_t=float(self._spool.read(blocks[0])[0][0, 0]), uses_initial=is_first
        )
        is_aligned = True
        if parked and self._resumes(blocks, parked):
            decisions.saved, decisions.parked = parked.state, parked
        elif not is_first or self.settings["initial.attitude_deg"] is None:
            if found := recover_start(self.settings, self._spool, blocks, is_first):
                blocks, decisions.prior = blocks[found[0] :], found[1]
            else:
                self._notices.append(notice("not_smoothed"))
                is_aligned = False
        decisions.may_lose_heading = False
        decisions.kinds = tuple(sorted(self._spool.kinds))  # so that the state keeps one size
        if self.settings["filter.states"] != "paper" and is_aligned:
            decisions.known = self._calibration(blocks, replace(decisions))
        estimator = Estimator(self.settings, decisions)
        estimator.states.lay_out(estimator.primary, decisions.kinds, decisions.known)
        yield from self._in_order(self._forward_and_back(estimator, blocks)[::-1])

    def _forward_and_back(self, estimator: Estimator, blocks: Sequence[Block]) -> list[int]:
        """Return where each block's smoothed outputs are stashed, from the last to the first."""
        # A sample can bring a covariance step and a switch; a reading, a restart and its steps.
        most_links = max(2 * block.samples + 8 * block.readings + 8 for block in blocks)
        links = room_for_links(most_links, estimator.primary["layout"]["size"])
        snapshots, outputs, stash = [], [], self._spool.stash
        for block in blocks:
            snapshots.append(stash(estimator.snapshot()))
            self._filter(estimator, block, SILENT._replace(links=links))
        following = last_link(estimator.primary)
        for block in reversed(blocks):
            estimator.restore(self._spool.fetch(snapshots.pop()))
            kept, following = self._outputs(estimator, block, links, following)
            outputs.append(stash(kept))
        return outputs

    def _in_order(self, outputs: Sequence[int]) -> Iterator[Solutions]:
        last = np.zeros(4)
        for rows, upper, innovations in map(self._spool.fetch, outputs):
            if len(rows):  # q and −q are one attitude, and the sign must run on from the last block
                if last @ [rows[name][0] for name in _QUATERNION] < 0.0:
                    for name in _QUATERNION:
                        rows[name] *= -1.0
                last = np.array([rows[name][-1] for name in _QUATERNION])
            covariances = np.empty((len(upper), PAPER_STATES, PAPER_STATES))
            covariances[:, _UPPER[0], _UPPER[1]] = covariances[:, _UPPER[1], _UPPER[0]] = upper
            rows = rows.view(SOLUTION)  # numba would hold on to each unpickled dtype for good
            yield Solutions(rows, covariances if self._has_covariance else None, innovations)

    def _calibration(self, blocks: Sequence[Block], decisions: Decisions) -> dict[int, Known]:
        """Return what the longest unbroken run of the filter learns, as of the first sample."""
        estimator, best = Estimator(self.settings, decisions), None
        longest_s = 0.0
        for block in blocks:
            estimator.run_block(*self._spool.read(block))
            age_s = estimator.t - estimator.decisions.started_t
            if estimator.engine["count"] and age_s > longest_s:
                best, longest_s = estimator.snapshot(), age_s
        if best is None:
            return {}
        return known_at_start(best.filters[0], estimator.states, best.t - decisions.first_t)

    def _filter(self, estimator: Estimator, block: Block, out: Outputs) -> tuple[int, Records]:
        estimator.filters["link"] = 0
        return estimator.run_block(*self._spool.read(block), out)

    def _outputs(
        self, estimator: Estimator, block: Block, links: Array, following: Smoothed
    ) -> tuple[tuple[Records, Array, Records], Smoothed]:
        """Return the rows, half of each covariance and the innovations, and the first link."""
        size = block.samples
        covariances = (
            np.empty((size, PAPER_STATES, PAPER_STATES)) if self._has_covariance else NO_COVARIANCES
        )
        out = Outputs(np.empty(size, SOLUTION), covariances, links, np.empty(size, ESTIMATE))
        count, innovations = self._filter(estimator, block, out)
        smoothed = smooth_links(links[: estimator.primary["link"]], following)
        rows, covariances = out.rows[:count], covariances[:count]
        describe_smoothed(
            out.trace, smoothed, estimator.filters, estimator.models, rows, covariances
        )
        used = innovations[innovations["accepted"] != UNUSED]
        return (rows, covariances[:, _UPPER[0], _UPPER[1]], used), smoothed.first()
