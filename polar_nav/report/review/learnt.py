"""Which calibrations the data moved, and how they are shown."""

from collections.abc import Iterable

import numpy as np

from polar_nav.navigation.results import Calibration
from polar_nav.navigation.settings.values import Settings

_MICROTESLA = 1e-6


def in_plain_units(learnt: Calibration) -> Calibration:
    if learnt.unit != "T":
        return learnt
    value, std = (tuple(x / _MICROTESLA for x in each) for each in (learnt.value, learnt.std))
    return learnt._replace(value=value, std=std, unit="µT")


def moved(calibration: Iterable[Calibration], settings: Settings) -> list[Calibration]:
    """Return those that end over one sigma from their parameter, or from 0 where that is unset."""

    def has_moved(learnt: Calibration) -> bool:
        change = np.subtract(learnt.value, settings.get(learnt.name) or 0.0)
        if learnt.unit == "°":
            change = (change + 180.0) % 360.0 - 180.0
        return bool((np.abs(change) > np.add(learnt.std, 1e-9)).any())

    return [in_plain_units(learnt) for learnt in calibration if has_moved(learnt)]
