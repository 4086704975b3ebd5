"""The player never passes a DVL's ping on as if it had another track."""

from importlib.util import find_spec

import numpy as np
import pytest

pytest.importorskip("rclpy")
pytest.importorskip("rosbags")

from bag_fixtures import imu_message, write_mcap
from geometry_msgs.msg import TwistWithCovarianceStamped

from polar_nav import Settings
from polar_nav.io.bags.bag import Bag
from polar_nav.io.messages.cdr import Packer
from polar_nav.navigation.sources.messages import DVL
from polar_nav.ros.playback.bag_publisher import BagPublisher

BOTTOM, WATER = 1, 2


def ping(k, track):
    fields = Packer().put("i", k, 0).text("dvl").put("B", track, 0)
    fields = fields.put("d", float(k), *np.zeros(14)).put("B", 4).put("f", 1500.0).put("B", 1, 1)
    raw = bytes(fields.put("d", *np.zeros(16)).put("f", *np.zeros(16)))
    return "/dvl", DVL, imu_message(k)[2], raw


@pytest.mark.skipif(find_spec("marine_acoustic_msgs") is not None, reason="it is then passed on")
def test_water_track_is_not_turned_into_a_twist_over_the_ground(bench, tmp_path):
    held = [imu_message(0), ping(1, BOTTOM), ping(2, WATER), ping(3, BOTTOM)]
    twists = bench.listen(TwistWithCovarianceStamped, "dvl", wait=False)
    with Bag(write_mcap(tmp_path / "a.mcap", held)) as bag:
        publisher = BagPublisher(bench.node, bag, Settings({"body_velocity.topic": "dvl"}), {})
        bench.until(lambda: f"{bench.namespace}/dvl" not in publisher.unheard())
        for name, _, raw in publisher.messages():
            publisher.publish(name, raw)
    bench.until(lambda: len(twists) == 2)
    assert [twist.twist.twist.linear.x for twist in twists] == [1.0, 3.0]
    assert [notice.cause for notice in publisher.notices] == ["reading_not_plain"]
