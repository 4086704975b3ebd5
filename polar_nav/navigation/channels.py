"""The names of the channels that are tested, by number."""

from polar_nav.core.aiding.non_holonomic import SLIP
from polar_nav.core.kalman.blocks import channel
from polar_nav.navigation.assumptions import ASSUMPTIONS
from polar_nav.navigation.sources import SOURCES

_DECLARED = [
    *((source.kind, (source.name, *source.other_channels)) for source in SOURCES.values()),
    *((assumption.kind, assumption.channels) for assumption in ASSUMPTIONS),
]
CHANNEL_NAMES = {
    channel(kind, part): name for kind, names in _DECLARED for part, name in enumerate(names)
}
# Those that test the IMU's horizontal velocity, and that false fixes cannot fail.
SPEED_CHANNELS = (SLIP, *(channel(each.kind) for each in SOURCES.values() if each.measures_speed))
