"""Run the recent past again from a checkpoint, as if some sources had been left out."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from polar_nav.core.aiding.parts.reading import SOURCE, STAMP
from polar_nav.core.imu.sampling import TIME
from polar_nav.core.integrity.channel_state import EXCLUDED, enter
from polar_nav.navigation.banks import Banks
from polar_nav.navigation.decisions import Miss

LONGEST_S = 24.0
_CHECKPOINT_S = 0.5 * LONGEST_S


def keep_checkpoint(banks: Banks) -> None:
    """Keep enough of them to go back that far. A bank of hypotheses is of no use as one."""
    banks.engine["checkpoint_t"], oldest_t = banks.t + _CHECKPOINT_S, banks.t - LONGEST_S
    kept = banks.checkpoints + ((banks.checkpoint(),) if banks.engine["count"] == 1 else ())
    if len(kept) > 1 and kept[1].t <= oldest_t:
        kept = kept[1:]
    banks.checkpoints = kept if kept and kept[-1].t > oldest_t else ()


class Reruns:
    """The present, set aside until `adopt` or `abandon`, and the inputs that led to it."""

    def __init__(self, banks: Banks) -> None:
        self.banks, self.now = banks, banks.snapshot()
        samples, readings, _ = banks.recent_inputs()
        noted_t = banks.engine["noted_t"][readings[:, SOURCE].astype(int)]
        self._samples = samples[samples[:, TIME] <= banks.t]
        self._readings = readings[readings[:, STAMP] <= noted_t]

    def without(self, sources: Collection[int], duration_s: float) -> None:
        """Leave the banks as they would be, had these sources not been fused for that long."""
        banks, checkpoints = self.banks, self.now.checkpoints
        since_t = max(self.now.t - duration_s, checkpoints[0].t)
        banks.restore([each for each in checkpoints if each.t <= since_t][-1])
        t, readings = self._samples[:, TIME], self._readings
        banks.rerun(
            self._samples[(t >= banks.t) & (t <= since_t)], readings[readings[:, STAMP] > banks.t]
        )
        integrity, decisions = banks.engine["integrity"], banks.decisions
        integrity["peak_ratio"], readings = 0.0, readings[readings[:, STAMP] > banks.t]
        for source in sources:
            if banks.is_fix(
                channel := 2 * source
            ):  # these are still tested, to see how far they go
                enter(integrity, channel, EXCLUDED, banks.t)
                decisions.refused_t = {**decisions.refused_t, channel: banks.t}
                decisions.isolated = {**decisions.isolated, channel: Miss(math.inf, np.zeros(2))}
            elif source < len(banks.sources):
                readings = readings[readings[:, SOURCE] != source]
            else:
                banks.primary["layout"]["in_use"][source] = 0
        banks.rerun(self._samples[t > since_t], readings)

    def abandon(self) -> None:
        self.banks.restore(self.now)

    def adopt(self) -> None:
        """Go on from the last rerun. What the user has been told meanwhile stays said."""
        banks, told = self.banks, self.now.decisions
        rerun = banks.snapshot()
        self.abandon()
        with banks.linked(is_break=True):
            link = banks.primary["link"]
            banks.restore(rerun._replace(inputs=self.now.inputs, checkpoints=()))
            banks.primary["link"], banks.primary["correction"] = link, 0.0
        banks.decisions = replace(
            banks.decisions, counts=told.counts, warned_until=told.warned_until
        )
        for name in ("sample_is_open", "warned_until_t", "noted_t"):
            banks.engine[name] = self.now.engines[0][name]
        banks.engine["checkpoint_t"] = banks.t
        banks.fork()
