"""A call that is refused or interrupted leaves a Navigator that still works."""

import numpy as np
import pytest
from drives import assert_same, drive, level_error_m, navigate

from polar_nav import Batch, Fix, InputError, Navigator
from polar_nav.navigation.intake.timeline import Timeline


@pytest.mark.parametrize(
    "batch",
    [
        Batch(np.zeros((4, 6))),
        Batch([["a"] * 7]),
        Batch(np.zeros((4, 7)), [Fix(0, 1, 1, 1)], [5]),
        Batch(np.zeros((4, 7)), [Fix(0, 1, 1, 1)], []),
        Batch(np.zeros((4, 7)), [(0, 1, 1, 1)], [0]),
        Batch(np.zeros((4, 7)), [(0, 1, 1, 1)]),
        Batch(np.zeros((4, 7)), [Fix(0, 1, 1, 1, (1, 1, 1))]),
        Batch(np.zeros((4, 7)), [Fix(0, 1, 1, None)]),
        Batch(np.zeros((4, 7)), [Fix("0", 1, 1, 1)]),
    ],
)
def test_a_malformed_batch_is_refused(batch):
    with pytest.raises(InputError):
        Navigator().process(batch)


@pytest.mark.parametrize(
    "sample", [(0, (0, 0), (0, 0, 0, 9.8)), (0, 0, (0, 0, 9.8)), ("now", (0, 0, 0), (0, 0, 9.8))]
)
def test_a_malformed_sample_is_refused(sample):
    with pytest.raises(InputError, match="three rates"):
        Navigator().add_imu(*sample)


def test_a_refused_batch_can_be_given_again_once_mended():
    sim = drive(30)
    batch, navigator = sim.batch(), Navigator(sim.settings({"frequency": 10}))
    aids = [*batch.aids[:-1], batch.aids[-1]._replace(covariance_enu_m2=(1, 1, 1))]
    with pytest.raises(InputError, match="nine numbers"):
        navigator.process(Batch(batch.imu, aids))
    assert navigator.health().status == "waiting"
    assert_same(navigator.process(batch).rows, navigate(sim)[1].rows)


def test_after_an_interrupt_the_waiting_samples_do_not_overrun_the_next_outputs(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    sim = drive(30)
    navigator, (first, second) = Navigator(sim.settings({"frequency": 0})), sim.batches(2000)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Timeline, "advance", interrupt)
        navigator.process(first)
    assert navigator.health().fix_age_s < 1
    rows = navigator.process(second).rows
    assert len(rows) == len(second.imu) and level_error_m(sim, rows).max() < 5
