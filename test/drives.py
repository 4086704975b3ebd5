"""Short simulated journeys, and ways to feed them to the Navigator."""

import numpy as np
import pytest

from polar_nav.core.algebra.jit import HAVE_NUMBA
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.readings import Batch
from polar_nav.sim.simulation import Simulation
from polar_nav.sim.truth import errors

needs_numba = pytest.mark.skipif(not HAVE_NUMBA, reason="takes many minutes without numba")

SLALOM = [
    {"duration": 8, "speed": 20},
    {"duration": 7, "turn": 70},
    {"duration": 8, "speed": 8},
    {"duration": 7, "turn": -70},
]


def drive(seconds=120, **changes):
    """A manoeuvring car with a consumer IMU. `imu__grade=` stands for "imu.grade"."""
    scenario = {
        "position": [52, 13, 60],
        "course": 40,
        "speed": 8,
        "legs": SLALOM,
        "repeat": seconds // 30,
        "gnss.std": [1, 1.5],
    }
    return Simulation(scenario, {key.replace("__", "."): value for key, value in changes.items()})


def navigate(sim, parameters=None, batch=None, **options):
    """Return the navigator and all its solutions."""
    navigator = Navigator(sim.settings({"frequency": 10} | (parameters or {})), **options)
    return navigator, navigator.process(sim.batch() if batch is None else batch)


def arriving(batch, late_s=0.0):
    """The batch with its arrival stated, each aid coming `late_s` after its stamp."""
    times = np.array([aid.t for aid in batch.aids]) + late_s
    order = np.argsort(times, kind="stable")
    places = batch.imu[:, 0].searchsorted(times[order])
    return Batch(batch.imu, [batch.aids[k] for k in order], places.tolist())


def one_by_one(navigator, batch):
    """Yield the outputs of a batch that is fed message by message."""
    waiting = list(zip(batch.arrival, batch.aids, strict=True))[::-1]
    for k, sample in enumerate(batch.imu.tolist()):
        while waiting and waiting[-1][0] <= k:
            navigator.add(waiting.pop()[1])
        if (solutions := navigator.add_imu(sample[0], sample[1:4], sample[4:])) is not None:
            yield solutions
    for _, aid in reversed(waiting):
        navigator.add(aid)


def error_of(sim, rows):
    return errors(rows, sim.truth(rows["t"]))


def level_error_m(sim, rows):
    return np.linalg.norm(error_of(sim, rows).position_m[:, :2], axis=1)


def level_sigmas(sim, rows):
    """The horizontal error over its reported sigma."""
    return level_error_m(sim, rows) / np.hypot(rows["std_e"], rows["std_n"])


def heading_error_deg(sim, rows):
    return np.degrees(error_of(sim, rows).attitude_rad[:, 2])


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def after(sim, rows, seconds):
    return rows[rows["t"] >= sim.start_s + seconds]


def assert_same(rows, expected, atol=0.0):
    assert len(rows) == len(expected) > 0
    for name in expected.dtype.names:
        np.testing.assert_allclose(rows[name], expected[name], rtol=0, atol=atol, err_msg=name)


def causes(navigator):
    return {problem.cause for problem in navigator.health().problems}
