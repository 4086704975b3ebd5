"""What an unexcited state unlearns, against Gaussian conditioning by numpy."""

import numpy as np
from filters import random_filter, units, update_of

from polar_nav.core.aiding.parts.fusion import Observation, absorb
from polar_nav.core.kalman.blocks import MOST_CONSIDERED, MOST_STATES, RATE_Z
from polar_nav.core.kalman.covariance import covariance_of
from polar_nav.core.kalman.observability.consider import mark_considered, unlearn
from polar_nav.core.kalman.state import remove_error
from polar_nav.core.layouts import GRID
from polar_nav.navigation.sources import TYPES

EVERYTHING = {"vehicle": "car", "body_velocity.reference": "fluid", "imu.accel_bias": 100}


def given(covariance, states):
    """The regression on some states, and the covariance that is left once they are known."""
    regression = covariance[:, states] @ np.linalg.inv(covariance[np.ix_(states, states)])
    return regression, covariance - regression @ covariance[states]


def test_they_go_back_and_what_is_known_given_them_is_kept():
    f, rng = random_filter(GRID, 0, {}), np.random.default_rng(0)
    unit, size = units(f), f["layout"]["size"]
    needs = f["layout"]["excited_by"][:size]
    states = np.flatnonzero((needs > 0) & (needs & RATE_Z == 0))

    def scaled():
        return covariance_of(f) / np.outer(unit, unit)

    mark_considered(f)
    before, u = scaled(), update_of(f)
    for row in rng.normal(size=(20, size)):
        absorb(u, Observation(10 * rng.normal(), 1.0, row / unit), 1.0, False)
    remove_error(f, f["layout"], u.error)
    learnt = scaled()
    error = unlearn(f, RATE_Z) / unit

    block, (regression, left) = np.ix_(states, states), given(learnt, states)
    assert 0 < len(states) < np.count_nonzero(needs)
    assert np.trace(learnt[block]) < 0.8 * np.trace(before[block])
    np.testing.assert_allclose(scaled()[block], before[block], atol=1e-8)
    np.testing.assert_allclose(given(scaled(), states)[1], left, atol=1e-8)
    np.testing.assert_allclose(error, -regression @ (u.error / unit)[states], atol=1e-8)


def test_there_is_room_for_every_source_at_once():
    one_of_each = {"sensors": [f"my_{name}" for name in TYPES]}
    one_of_each |= {f"my_{name}.type": name for name in TYPES}
    layout = random_filter(GRID, 0, EVERYTHING | one_of_each)["layout"]
    assert random_filter(GRID, 0, EVERYTHING)["layout"]["size"] < layout["size"] <= MOST_STATES
    places = layout["consider_place"][layout["excited_by"] > 0]
    assert places.tolist() == list(range(MOST_CONSIDERED)[: len(places)])
