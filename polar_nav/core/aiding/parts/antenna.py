"""When and where a GNSS reading holds: at the antenna, the receiver's delay before its stamp."""

from polar_nav.core.aiding.parts.fusion import Update
from polar_nav.core.aiding.parts.reading import Reading
from polar_nav.core.algebra.jit import kernel
from polar_nav.core.ins.view import View
from polar_nav.core.kalman.blocks import SLOTS_PER_SOURCE
from polar_nav.core.kalman.calibration import DELAY
from polar_nav.core.kalman.history import Past, past_of


@kernel
def receiver_of(u: Update) -> int:
    """Return the first slot of the receiver that a reading comes from."""
    return int(u.model["sensor"][u.source]) * SLOTS_PER_SOURCE


@kernel
def antenna_past(u: Update, view: View, reading: Reading, own_delay_s: float) -> tuple[float, Past]:
    """Return how long ago a reading held, and the motion since."""
    lag = reading.lag + float(u.f["value"][receiver_of(u) + DELAY]) + own_delay_s
    if lag == reading.lag:  # no more than one sample
        return lag, Past(view, view, view.rate, view.force)
    return lag, past_of(u.f, u.engine["history"], view, lag)
