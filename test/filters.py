"""Filters in random states, and their errors worked out with SciPy, for checks by differences."""

import numpy as np
from scipy.spatial.transform import Rotation

from polar_nav.core.aiding.parts.fusion import Update
from polar_nav.core.engine_state import ENGINE
from polar_nav.core.ins import earth
from polar_nav.core.ins.frames import local_terms
from polar_nav.core.kalman.blocks import ANY_FORCE, ANY_RATE, SLOTS_PER_SOURCE
from polar_nav.core.kalman.covariance import covariance_of, reset
from polar_nav.core.kalman.state import FILTER, mark_epoch
from polar_nav.core.layouts import GEOGRAPHIC
from polar_nav.navigation.calibration.states import States
from polar_nav.navigation.settings.tuning import model_of
from polar_nav.navigation.settings.values import Settings, sources_of

PAPER = {"filter.states": "paper"}


def appended_slots(f):
    return f["layout"]["slot"][15 : f["layout"]["size"]]


def first_slot(source, settings=PAPER):
    return sources_of(Settings(settings))[source].number * SLOTS_PER_SOURCE


def own_values(f, source, settings=PAPER):
    return f["value"][first_slot(source, settings) :]


def update_of(f, source="fix", settings=PAPER):
    """The filter as a source's model takes it, with an IMU that has long read as it does now.

    An assumption's slots are absolute, so its model can do with the default.
    """
    engine = np.zeros(1, ENGINE)[0]
    engine["history"]["bins"] = 0.05 * np.array([1, *f["rate"], *f["force"]])
    model = model_of(Settings(settings | {"imu.xyz": (-1.2, 0.7, -0.9)}))[0]
    engine["excitation"]["changing"], engine["learning"]["scale"] = ANY_RATE | ANY_FORCE, 1.0
    size, at = int(f["layout"]["size"]), first_slot(source, settings)
    number = at // SLOTS_PER_SOURCE
    return Update(
        f, model, engine, 0, number, at, False, covariance_of(f), (0, size), np.zeros(size)
    )


def rotation(quat_wxyz):
    return Rotation.from_quat(np.roll(quat_wxyz, -1))


def copy_of(f):
    filters = np.zeros(1, FILTER)
    filters[0] = f
    return filters[0]


def random_filter(frame, seed, settings=PAPER):
    """Even seeds are north and odd ones south, 20° to 88° from the equator."""
    rng = np.random.default_rng(seed)
    lat = np.radians(rng.uniform(20, 88)) * (-1) ** seed
    geodetic = (lat, rng.uniform(-np.pi, np.pi), rng.uniform(0, 9000))
    f = np.zeros(1, FILTER)[0]
    f["frame"] = frame
    settings = Settings(settings)
    States(settings).lay_out(f, range(len(sources_of(settings))), {})
    f["position"] = geodetic if frame == GEOGRAPHIC else earth.geodetic_to_ecef(*geodetic)
    f["velocity"] = rng.normal(size=3) * (150, 150, 10)
    attitude = Rotation.from_euler("xyz", rng.uniform(-1, 1, 3) * (0.6, 0.6, np.pi))
    f["quat_nb"] = np.roll(attitude.as_quat(), 1)
    f["rate"], f["gyro_bias"] = rng.normal(size=(2, 3)) * [[0.2], [0.01]]
    f["force"] = rng.normal(size=3) * 2 + (0, 0, 9.8)
    f["accel_bias"] = rng.normal(size=3) * 0.1
    root = units(f)[:, None] * rng.normal(size=(f["layout"]["size"],) * 2)
    reset(f, 0, root @ root.T)
    mark_epoch(f)
    return f


def units(f):
    """A small error in each state: 0.1 mrad, 1 cm/s, 10 m, 0.1 mrad/s and 1 mm/s².

    For an appended state it is a thousandth of its prior sigma, or of 1 if it has none.
    """
    per_metre = np.abs(local_terms(f["frame"], tuple(f["position"])).steps).max(0)
    paper = [[1e-4] * 3, [1e-2] * 3, 10 * per_metre, [1e-4] * 3, [1e-3] * 3]
    prior = f["layout"]["prior_variance"][15 : f["layout"]["size"]]
    return np.concatenate([*paper, 1e-3 * np.sqrt(np.where(prior > 0, prior, 1.0))])


def with_error(truth, error):
    """Return the estimate that has this error: C̃ = (I − [φ×]) C, and the rest added."""
    f = copy_of(truth)
    f["quat_nb"] = np.roll((Rotation.from_rotvec(-error[:3]) * rotation(f["quat_nb"])).as_quat(), 1)
    for k, name in enumerate(("velocity", "position", "gyro_bias", "accel_bias"), 1):
        f[name] += error[3 * k : 3 * k + 3]
    f["value"][appended_slots(f)] += error[15:]
    mark_epoch(f)
    return f


def error_of(estimate, truth):
    phi = (rotation(truth["quat_nb"]) * rotation(estimate["quat_nb"]).inv()).as_rotvec()
    names = ("velocity", "position", "gyro_bias", "accel_bias")
    appended = (estimate["value"] - truth["value"])[appended_slots(truth)]
    return np.concatenate([phi, *(estimate[name] - truth[name] for name in names), appended])


def differences(function, f):
    """Return the function's change per `units` of each error state, a column each."""
    steps = np.diag(units(f))
    changes = [function(with_error(f, step)) - function(with_error(f, -step)) for step in steps]
    return 0.5 * np.array(changes).T
