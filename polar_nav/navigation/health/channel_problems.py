"""Word how each tested channel stands."""

import math
from collections.abc import Iterator

from polar_nav.core.integrity.channel_state import (
    STATE_NAMES,
    SUSPECT,
    ZERO_VELOCITY,
    is_failing,
    is_noisy,
)
from polar_nav.core.kalman.innovations import NOISY
from polar_nav.core.layouts import PLACE
from polar_nav.navigation.banks import Banks
from polar_nav.navigation.health.causes import Causes, notice
from polar_nav.navigation.results import Notice, SourceHealth


def source_healths(banks: Banks) -> Iterator[SourceHealth]:
    integrity = banks.engine["integrity"]
    for channel, name in banks.channel_names.items():
        if integrity["heard_t"][channel] > -math.inf:
            state = STATE_NAMES[integrity["state"][channel]]
            yield SourceHealth(name, state, float(integrity["ratio"][channel]))


def _failure(banks: Banks, channel: int, causes: Causes) -> Iterator[Notice]:
    integrity, name = banks.engine["integrity"], banks.channel_names[channel]
    if integrity["state"][channel] == SUSPECT:
        yield notice("source_suspect", name=name.replace("_", " "))
        return
    yield notice(f"{name}_{'stuck' if integrity['is_stuck'][channel // 2] else 'excluded'}", causes)
    holds, aided_by = banks.model["holds"], int(integrity["aided_by"])
    rivals = [s.sensor for s in banks.sources if s.holds == PLACE and aided_by >> s.number & 1]
    if holds[channel // 2] == PLACE and len(rivals) == 1:
        yield notice(
            "sensors_disagree", names=f"{rivals[0]} and {banks.sources[channel // 2].sensor}"
        )


def channel_problems(banks: Banks, causes: Causes) -> Iterator[Notice]:
    integrity, primary = banks.engine["integrity"], banks.primary
    for channel, name in banks.channel_names.items():
        is_fix, statistics = banks.is_fix(channel), primary["statistics"]
        if channel == ZERO_VELOCITY or (is_fix and channel % 2):
            continue
        if is_failing(integrity, channel, primary["t"]):
            yield from _failure(banks, channel, causes)
        if is_noisy(integrity, primary, channel):
            cause = (
                banks.sources[channel // 2].own_name("fixes_noisy") if is_fix else "source_noisy"
            )
            factor = math.sqrt(statistics["variance_scale"][channel])
            yield notice(cause, causes, name=name.replace("_", " "), factor=factor)
        if is_fix and statistics["mean_nis"][channel] > NOISY:
            yield notice("inconsistent", surprise=math.sqrt(statistics["mean_nis"][channel]))
