import numpy as np
import pytest
from bag_fixtures import START_NS, fix_message, imu_message, read_all, write_mcap

from polar_nav.errors import InputError
from polar_nav.io.messages import encode, names


def other(topic, type_name, count):
    frame_ids = ("odom", "base_link") if type_name == names.ODOMETRY else ("gps",)
    return topic, type_name, START_NS, encode.stamped(START_NS, frame_ids, np.ones(count))


def sensors(imus, fixes):
    messages = [imu_message(0, name) for name in imus]
    return messages + [fix_message(0, name, lat_deg=k) for k, name in enumerate(fixes)]


@pytest.fixture
def choose(tmp_path):
    def choose(messages, values=None, **topics):
        recording = read_all(write_mcap(tmp_path / "a.mcap", messages), values, **topics)[0]
        roles = {topic.role: topic.name for topic in recording.topics if topic.role}
        return roles, [notice.cause for notice in recording.notices]

    return choose


@pytest.mark.parametrize(
    ("imus", "fixes"),
    [
        (["/xsens"], ["/anything"]),
        (["/imu/data", "/imu", "/a"], ["/gps/fix", "/fix", "/a/fix"]),
        (["/imu", "/zed/imu"], ["/fix", "/base/fix"]),
        (["/rover/imu/data", "/rover/imu/raw"], ["/rover/gps/fix", "/rover/rtk"]),
        (["/novatel/oem7/imu/data_raw", "/novatel/oem7/imu/data"], ["/novatel/oem7/fix"]),
        (
            ["/uav/mavros/imu/data_raw", "/uav/mavros/imu/data"],
            ["/uav/mavros/global_position/raw/fix", "/uav/mavros/global_position/global"],
        ),
        (["/imu/data", "/imu/data_raw"], ["/gps/fix", "/a/raw/fix", "/a/global"]),
        (["/xsens", "/navheading", "/imu/grid"], ["/rtk", "/gps/filtered"]),
    ],
)
def test_the_first_name_wins(choose, imus, fixes):
    assert choose(sensors(imus, fixes))[0] == {"imu": imus[0], "fix": fixes[0]}


def test_a_tie_lists_the_candidates_and_a_flag_settles_it(choose):
    messages = sensors(["/imu"], ["/left/fix", "/right/fix"])
    with pytest.raises(InputError, match=r"/left/fix, /right/fix\. Choose one with --fix-topic"):
        choose(messages)
    assert choose(messages, fix="right/fix")[0]["fix"] == "/right/fix"


def test_wrong_choices_are_explained(choose):
    messages = sensors(["/imu"], ["/fix"])
    with pytest.raises(InputError, match=r"/imu2, given by --imu-topic, is not in .* fit: /imu\."):
        choose(messages, imu="/imu2")
    with pytest.raises(InputError, match="is sensor_msgs/msg/NavSatFix, not sensor_msgs/msg/Imu"):
        choose(messages, imu="/fix")
    with pytest.raises(InputError, match=r"wheel\.topic, is not in"):
        choose(messages, {"wheel.topic": "odom"})
    with pytest.raises(
        InputError, match=r"no sensor_msgs/msg/Imu messages from an IMU\. It holds /fix"
    ):
        choose(sensors(["/imu/grid"], ["/fix"]))


@pytest.mark.parametrize(
    ("restamp_s", "winner"),
    [(0.09, "/fix"), (0, "/gps/fix"), (-0.09, "/gps/fix"), (18, "/gps/fix")],
)
def test_a_copy_stamped_on_receipt_loses_to_its_original(choose, restamp_s, winner):
    messages = [imu_message(0)] + [fix_message(k, "/fix") for k in range(30)]
    messages += [fix_message(k, restamp_ns=int(restamp_s * 1e9)) for k in range(30)]
    roles, causes = choose(messages)
    assert (roles["fix"], "restamped_copy" in causes) == (winner, winner == "/fix")
    assert choose(messages, fix="/gps/fix")[0]["fix"] == "/gps/fix"


def test_other_aids_are_taken_only_by_name(choose):
    messages = sensors(["/imu"], ["/ublox/fix"])
    messages += [other("/cmd_vel", names.TWIST, 6), other("/odom", names.ODOMETRY, 85)]
    messages += [other("/navheading", names.IMU, 37)]
    assert choose(messages) == ({"imu": "/imu", "fix": "/ublox/fix"}, ["heading_topic_unused"])

    messages += [other("/ublox/fix_velocity", names.TWIST_WITH_COVARIANCE, 42)]
    roles, causes = choose(messages, {"wheel.topic": "odom"}, heading="/navheading")
    assert roles["velocity"] == "/ublox/fix_velocity"
    assert (roles["heading"], roles["wheel_speed"]) == ("/navheading", "/odom")
    assert sorted(causes) == ["heading_convention", "velocity_convention"]

    messages += [other("/gps/vel", names.TWIST, 6), other("/gps/heading", names.QUATERNION, 4)]
    roles, _ = choose(messages)
    assert (roles["velocity"], roles["heading"]) == ("/gps/vel", "/gps/heading")


@pytest.mark.parametrize(
    ("imu", "fix", "beside", "is_said"),
    [
        ("/imu", "/a/fix", ("/a/inspva", "novatel_oem7_msgs/msg/INSPVA"), True),
        ("/imu", "/gps/fix", ("/novatel/oem7/corrimu", "novatel_oem7_msgs/msg/CORRIMU"), True),
        ("/novatel/oem7/imu/data_raw", "/novatel/oem7/fix", None, True),
        ("/imu", "/novatel/oem7/fix", ("/novatel/oem7/a", "novatel_oem7_msgs/msg/BESTPOS"), False),
        ("/imu", "/ublox/fix", ("/novatel/oem7/inspva", "novatel_oem7_msgs/msg/INSPVA"), False),
        ("/imu", "/navsatfix", ("/insnavgeod", "septentrio_gnss_driver/msg/INSNavGeod"), True),
        ("/imu", "/mavros/global_position/global", None, True),
    ],
)
def test_fixes_that_are_an_inss_own_solution_are_named(choose, imu, fix, beside, is_said):
    roles, causes = choose(sensors([imu], [fix]) + ([other(*beside, 1)] if beside else []))
    assert roles["fix"] == fix and ("fix_is_ins" in causes) == is_said
