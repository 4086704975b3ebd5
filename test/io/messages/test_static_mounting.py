import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from polar_nav.io.messages.decode import Transform
from polar_nav.io.messages.mounting import StaticTree, with_mounting
from polar_nav.navigation.settings.values import Settings

LEVEL = (0.0, 0.0, 0.0, 1.0)


def tree_of(*transforms):
    tree = StaticTree()
    tree.add(Transform(*transform) for transform in transforms)
    return tree


def test_mounting_is_found_through_a_common_ancestor():
    base, mast, imu = Rotation.random(3, 4)
    tree = tree_of(
        ("chassis", "base_link", (0.1, 0.2, 0.3), base.as_quat()),
        ("chassis", "mast", (1.0, 0.0, 2.0), mast.as_quat()),
        ("mast", "imu", (0.0, 0.5, 0.0), imu.as_quat()),
    )
    found = tree.mounting(
        Settings({"base_link_frame": "/base_link"}), {"imu": "imu", "fix": "mast"}
    )
    rpy_deg = (base.inv() * mast * imu).as_euler("xyz", degrees=True)
    mast_in_chassis = np.array([0.9, -0.2, 1.7])
    assert found["imu.rpy_deg"] == pytest.approx(rpy_deg)
    assert found["gnss.xyz"] == pytest.approx(base.inv().apply(mast_in_chassis))
    imu_in_chassis = mast_in_chassis + mast.apply([0.0, 0.5, 0.0])
    assert found["imu.xyz"] == pytest.approx(base.inv().apply(imu_in_chassis))


@pytest.mark.parametrize(
    "transforms",
    [
        [("a", "gps", (1, 0, 0), LEVEL), ("gps", "a", (1, 0, 0), LEVEL)],
        [("base_link", "gps", (math.nan, 0, 0), LEVEL)],
        [("base_link", "gps", (1, 0, 0), (0, 0, 0, 0))],
        [("base_link", "gps", (1e6, 0, 0), LEVEL)],
    ],
)
def test_loops_and_invalid_transforms_give_no_mounting(transforms):
    assert tree_of(*transforms).mounting(Settings(), {"fix": "gps"}) == {}


def test_parameters_win_over_transforms():
    mounting = {"gnss.xyz": (1.0, 2.0, 3.0), "imu.xyz": (4.0, 5.0, 6.0)}
    settings = with_mounting(Settings({"gnss.xyz": [0, 0, 0]}), mounting)
    assert (settings["gnss.xyz"], settings["imu.xyz"]) == ((0, 0, 0), (4, 5, 6))


@pytest.mark.parametrize(
    ("transforms", "given", "frame", "is_missing"),
    [
        ([("base_link", "imu_link")], {}, "imu", True),
        ([("base_link", "lidar"), ("chassis", "imu")], {}, "imu", True),
        ([("base_link", "imu_link")], {"imu.xyz": [0, 0, 1]}, "imu", True),
        ([("base_link", "imu_link")], {"imu.rpy_deg": [0, 0, 90]}, "imu", False),
        ([("base_link", "imu_link")], {}, "imu_link", False),
        ([("base_link", "imu_link")], {}, "base_link", False),
        ([("earth", "map")], {}, "imu", False),
        ([], {}, "imu", False),
    ],
)
def test_a_frame_outside_the_tree_is_named(transforms, given, frame, is_missing):
    tree = tree_of(*((*link, (0, 0, 0), LEVEL) for link in transforms))
    notices = tree.missing_frames(Settings(given), {"imu": frame})
    assert [notice.cause for notice in notices] == ["frame_not_in_tf"] * is_missing
    assert all("to imu," in n.text and "imu.rpy_deg" in n.text for n in notices)
