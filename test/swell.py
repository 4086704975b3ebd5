"""A ship in a swell of many periods, where the simulator's own heave has one."""

import numpy as np

from polar_nav.navigation.readings import Batch
from polar_nav.sim.ellipsoid import enu_axes, into
from polar_nav.sim.simulation import Simulation
from polar_nav.sim.truth import motion_of

SHIP = {
    "position": [-66.0, 140.0, 0.0],
    "course": 70,
    "speed": 5,
    "sway": {"angles": [6, 2, 1], "period": 11},
    "imu": {"grade": "tactical", "rate": 50},
    "gnss": {"rate": 1, "std": [1.5, 3], "correlation_time": 60, "xyz": [-6, 0, 18]},
    "heading": {"std_deg": 0.3},
}


class Swell:
    """Lifts a simulated ship by 0.7 m RMS."""

    def __init__(self, duration_s, seed=0, periods_s=(6.0, 13.0), **changes):
        more = {key.replace("__", "."): value for key, value in changes.items()}
        self.sim = Simulation(SHIP, {"legs": [{"duration": duration_s}], "seed": seed}, more)
        random = np.random.default_rng(seed)
        self._rates = 2.0 * np.pi / random.uniform(*periods_s, 24)
        self._phases = random.uniform(0.0, 2.0 * np.pi, 24)

    def heave_m(self, t, derivative=0):
        angles = np.multiply.outer(t - self.sim.start_s, self._rates) + self._phases
        waves = self._rates**derivative * np.sin(angles + derivative * np.pi / 2.0)
        return 0.7 * np.sqrt(2.0 / len(self._rates)) * waves.sum(-1)

    def settings(self, **more):
        return self.sim.settings({"vehicle": "ship", "frequency": 10} | more)

    def batches(self):
        for imu, aids, _ in self.sim.batches():
            truth = self.sim.truth(imu[:, 0])
            up = into(motion_of(truth).body_axes, enu_axes(truth["lat"], truth["lon"])[:, 2])
            imu[:, 4:] += up * self.heave_m(imu[:, 0], 2)[:, None]
            yield Batch(imu, [self._lifted(aid) for aid in aids])

    def _lifted(self, aid):
        if hasattr(aid, "alt_m"):
            return aid._replace(alt_m=aid.alt_m + self.heave_m(aid.t))
        if hasattr(aid, "up_m_s"):
            return aid._replace(up_m_s=aid.up_m_s + self.heave_m(aid.t, 1))
        return aid
