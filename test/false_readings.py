"""Ways to make readings false, and to judge what the Navigator makes of them."""

import numpy as np
from drives import heading_error_deg, level_error_m

NORTH_DEG_M = 1 / 111_270
SIDES = {"gnss__rate": 5, "gnss__std": [0.3, 0.5], "imu__rate": 50}
WANDERING = SIDES | {"gnss__std": [1.5, 3], "gnss__correlation_time": 100}


def falsified(sim, kind, change, since_s, until_s):
    """The readings, with `change(reading, first, seconds)` changing one kind in a span."""
    batch = sim.batch()
    span = [a for a in batch.aids if isinstance(a, kind) and since_s <= a.t - sim.start_s < until_s]
    false = {id(a): a._replace(**change(a, span[0], a.t - span[0].t)) for a in span}
    return batch._replace(aids=[false.get(id(a), a) for a in batch.aids])


def repeated(_, first, seconds):
    return first._asdict() | {"t": first.t + seconds}


def silently_wrong_s(sim, rows):
    is_off = level_error_m(sim, rows) > 5 * np.hypot(rows["std_e"], rows["std_n"])
    is_off |= np.abs(heading_error_deg(sim, rows)) > 5 * rows["std_heading"]
    return np.count_nonzero(is_off & (rows["level"] == 0)) / 10


def states(navigator):
    return {source.name: source.state for source in navigator.health().sources}
