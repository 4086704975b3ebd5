"""The experiments of section 4 of Zhang, Wang, Wei and Gao, Appl. Sci. 2021, 11, 9572."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polar_nav.io.messages.mounting import with_mounting
from polar_nav.io.source import Recording
from polar_nav.navigation.settings.values import Settings
from polar_nav.sim.catalogue import load_simulation
from polar_nav.sim.relocation import Relocation, smoothed_reference
from polar_nav.sim.switch_experiment import Departure, switch_departures

SWITCH_AT_S = 3600.0  # half an hour of alignment, and half an hour of flight
POLAR_PLACE_DEG = (80.0, 109.0)
_PAPER = {"filter.states": "paper"}

# What the paper (CC BY 4.0) reports of its own flights, in the order of QUANTITIES.
TABLE_1 = np.array(
    [
        [0.67, 0.6, 9.48, 0.002],
        [0.64, 0.58, 9.24, 0.0023],
        [0.93, 0.17, 1.10, 0.0022],
        [0.61, 0.47, 9.26, 0.0003],
        [0.66, 0.44, 9.36, 0.0003],
        [0.26, 0.17, 1.12, 0.0003],
    ]
)
TABLE_2 = np.array(
    [
        [3.34, 2.4, 59.3, 0.0091],
        [2.89, 2.09, 62.0, 0.0094],
        [5.56, 1.26, 20.0, 0.0215],
        [4.45, 2.47, 62.5, 0.0069],
        [2.56, 1.76, 61.7, 0.0038],
        [5.56, 0.89, 22.8, 0.0019],
    ]
)
AT_80_WITH = np.array([0.2, 8.0, 0.1, 0.001])  # from the text on its figure 4
AT_80_WITHOUT = np.array([5.0, 12.0, 25.0, 0.02])


class Trial(NamedTuple):
    """The results of one flight or recording."""

    name: str
    by_handling: dict[str, Departure]  # leaving the reference frame
    reverse: Departure  # `transform`, switching the other way


def flight_trial(number: int, is_polar: bool) -> Trial:
    """The reference is geographic at mid-latitude, and in the grid frame at 80°."""
    overrides: dict = {"seed": number}
    if is_polar:
        overrides["position"] = [*POLAR_PLACE_DEG, 450.0]
    simulation = load_simulation("paper", overrides)
    batches = list(simulation.batches())
    return _trial(str(number), batches, simulation.settings(_PAPER), is_polar, SWITCH_AT_S)


def recording_trial(recording: Recording, settings: Settings) -> Trial:
    """Move a real recording to 80°, and switch frame halfway through it."""
    settings = with_mounting(settings, recording.mounting).updated(_PAPER)
    reference, _ = smoothed_reference(recording.batches(), settings)
    relocation = Relocation(reference, settings, POLAR_PLACE_DEG, 0.0)
    batches = [relocation.moved(batch) for batch in recording.batches()]
    halfway_s = float(np.ptp(reference["t"])) / 2.0
    return _trial(recording.name, batches, relocation.moved_settings(settings), True, halfway_s)


def _trial(
    name: str, batches: Sequence, settings: Settings, is_polar: bool, switch_at_s: float
) -> Trial:
    frame, other = ("grid", "geographic") if is_polar else ("geographic", "grid")
    return Trial(
        name,
        switch_departures(batches, settings, frame, switch_at_s),
        switch_departures(batches, settings, other, switch_at_s, ["transform"])["transform"],
    )
