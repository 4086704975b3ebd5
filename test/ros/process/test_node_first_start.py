"""The first start, before anything is compiled."""

import shutil

import numpy as np
import pytest

pytest.importorskip("rclpy")

from bench import in_arrival_order
from drives import needs_numba
from journeys import drive, parameters
from messages import ecef, message_of, positions
from nav_msgs.msg import Odometry

from polar_nav import Navigator
from polar_nav.core.algebra import jit
from polar_nav.navigation.warm_up import call_entry_points


@needs_numba
def test_the_node_navigates_while_another_process_compiles(bench, tmp_path, monkeypatch):
    # The screen is the first thing to load, so without it nothing is. It compiles in seconds.
    call_entry_points()
    cache = tmp_path / "cache" / "polar_nav" / jit.CACHE_FOLDER.name
    cache.parent.mkdir(0o755, parents=True)
    shutil.copytree(jit.CACHE_FOLDER, cache, ignore=shutil.ignore_patterns("sampling.*"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    simulation = drive(duration_s=4)
    given, batch = parameters(simulation, known_start=False), simulation.batch()
    items = [message_of(reading) for reading in in_arrival_order(batch)]

    process = bench.start(given)
    with process.children_stopped():
        odometry = bench.listen(Odometry, "odometry/earth")
        bench.play(items[:150])
        bench.until(lambda: len(odometry) > 20)
        assert "runs as plain Python" in process.log and not list(cache.glob("sampling.*"))
    bench.until_logged(process, "The compiled filter has taken over")
    bench.play(items[150:])
    rows = Navigator(given).process(batch).rows
    bench.until(lambda: len(odometry) == len(rows))
    assert np.abs(positions(odometry) - ecef(rows)).max() < 1e-6
    assert list(cache.glob("sampling.*"))
    assert process.stop() == 0
