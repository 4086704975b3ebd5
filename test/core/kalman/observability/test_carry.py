"""After a correction, the covariance must say what it did of the quantity that is measured."""

import numpy as np
import pytest
from filters import copy_of, differences, random_filter, rotation, units

from polar_nav.core.kalman.calibration import DELAY, LEVER
from polar_nav.core.kalman.covariance import covariance_of, reset
from polar_nav.core.kalman.observability.carry import feed_back
from polar_nav.core.kalman.state import view_of
from polar_nav.core.layouts import GEOGRAPHIC, GRID

SETTINGS = {"gnss.xyz": (-12.0, 3.0, 9.0)}


def body_velocity(f):
    return rotation(f["quat_nb"]).inv().apply(f["velocity"])


def antenna(f):
    view, lever = view_of(f), f["value"][LEVER : LEVER + 3]
    arm = rotation(f["quat_nb"]).apply(lever) - f["value"][DELAY] * f["velocity"]
    return view.position_ecef + arm @ np.array(view.axes_ecef)


def covariance_in(function, f):
    gradient = differences(function, f) / units(f)
    return gradient @ covariance_of(f) @ gradient.T


def corrected(frame, seed, reckons):
    """A filter that is unsure of attitude and calibration, before and after a large correction."""
    f = random_filter(frame, seed, SETTINGS)
    scale = units(f) * 1e3
    scale[3:9] *= 1e-5
    reset(f, 0, np.diag(scale**2))
    error = np.zeros(len(scale))
    error[:6] = 0.02, -0.03, 0.2, 30.0, -20.0, 2.0
    after = copy_of(f)
    feed_back(after, error, reckons)
    return f, after


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("frame", [GEOGRAPHIC, GRID])
@pytest.mark.parametrize(("reckons", "measured"), [(True, body_velocity), (False, antenna)])
def test_the_error_of_what_is_measured_stays_as_it_was(frame, seed, reckons, measured):
    before, after = corrected(frame, seed, reckons)
    expected = covariance_in(measured, before)
    tolerance = 1e-3 * expected.max()
    np.testing.assert_allclose(covariance_in(measured, after), expected, atol=tolerance)

    reset(after, 0, covariance_of(before))  # as if it were not carried
    assert np.abs(covariance_in(measured, after) - expected).max() > 30 * tolerance
