import math

import numpy as np
import pytest
from bag_fixtures import read_all
from numpy.lib.recfunctions import append_fields, repack_fields

from polar_nav.errors import OutputError
from polar_nav.io.bags.export import write_bag_recording
from polar_nav.io.recording import open_recording
from polar_nav.navigation.readings import Batch, Fix, Heading, Velocity, WheelSpeed
from polar_nav.navigation.settings.values import Settings
from polar_nav.sim.simulation import Simulation


def samples(*t):
    return np.column_stack((t, np.arange(6.0 * len(t)).reshape(-1, 6)))


@pytest.mark.parametrize("name", ["out.mcap", "out"])
def test_readings_come_back_in_their_order_of_arrival(tmp_path, name):
    aids = [
        Fix(1.0, 89.0, 179.0, 5.0, tuple(np.arange(9.0)), 2),
        Fix(0.5, -89.0, 0.0, 5.0),  # late
        Velocity(9.0, 1.0, 2.0, 0.0, (0.1, 0.2, 0.3)),  # stamped ahead
        WheelSpeed(3.5, -1.5, 0.25),
        Heading(4.0, 350.0, 0.5),
    ]
    batches = [
        Batch(samples(1.0, 2.0, 1.9, 3.0), aids[:4], [0, 2, 2, 4]),
        Batch(samples(3.9, 4.0), aids[4:]),
    ]
    write_bag_recording(tmp_path / name, batches)
    _, imu, found, arrival = read_all(tmp_path / name, {"wheel.topic": "wheel/odometry"})
    assert np.array_equal(imu, np.vstack([batch.imu for batch in batches]))
    assert (found[:4], arrival) == (aids[:4], [0, 2, 2, 4, 5])
    assert found[4] == pytest.approx(aids[4])
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_the_truth_comes_back(tmp_path):
    simulation = Simulation({"position": [90, 0, 0], "legs": [{"duration": 5}]})
    truth = simulation.truth()
    write_bag_recording(tmp_path / "a.mcap", simulation.batches(), truth)
    with open_recording(tmp_path / "a.mcap", Settings()) as recording:
        assert recording.truth().tobytes() == truth.tobytes()


@pytest.mark.parametrize("t", [1.7e12, math.nan])
def test_a_time_that_no_stamp_holds_leaves_nothing_behind(tmp_path, t):
    with pytest.raises(OutputError, match="does not fit a ROS stamp"):
        write_bag_recording(tmp_path / "a.mcap", [Batch(samples(1.0)), Batch(samples(t))])
    assert not list(tmp_path.iterdir())


def test_a_truth_with_other_columns_is_matched_by_name(tmp_path):
    simulation = Simulation({"position": [90, 0, 0], "legs": [{"duration": 5}]})
    truth = simulation.truth()
    kept = ["t", *(name for name in truth.dtype.names[:0:-1] if name != "bgx")]
    older = append_fields(repack_fields(truth[kept]), "gone", truth["t"], usemask=False)
    write_bag_recording(tmp_path / "a.mcap", simulation.batches(), older)
    with open_recording(tmp_path / "a.mcap", Settings()) as recording:
        np.testing.assert_array_equal(recording.truth()[kept].tolist(), truth[kept].tolist())
