"""Hand-packed and hand-read messages against rclpy's own serialization."""

import math
import struct

import numpy as np
import pytest

from polar_nav.errors import InputError
from polar_nav.io.messages import decode, encode, names
from polar_nav.io.messages.cdr import MalformedMessage
from polar_nav.io.messages.stamps import nanoseconds, seconds
from polar_nav.navigation.settings.values import Settings

serialization = pytest.importorskip("rclpy.serialization")
from diagnostic_msgs import msg as diagnostic  # noqa: E402
from geometry_msgs import msg as geometry  # noqa: E402
from nav_msgs.msg import Odometry  # noqa: E402
from rosgraph_msgs.msg import Clock  # noqa: E402
from sensor_msgs.msg import Imu, NavSatFix  # noqa: E402
from std_msgs import msg as std  # noqa: E402

STAMP_NS = 1_754_537_609_095_232_824
FRAME_IDS = ["f" * length for length in range(34)] + ["capteur_é", "x" * 300]
NUMBERS = np.arange(1.0, 86.0) / 7.0


read_fix = decode.aid_decoder("fix", names.NAV_SAT_FIX, Settings())
read_speed = decode.aid_decoder("wheel_speed", names.ODOMETRY, Settings())


def filled(kind, frame_id=""):
    """Return a message whose float64 fields hold NUMBERS, in the order of its definition."""
    numbers = iter(NUMBERS.tolist())

    def fill(message):
        for name, field in message.get_fields_and_field_types().items():
            if field == "double":
                setattr(message, name, next(numbers))
            elif field.startswith("double["):
                setattr(message, name, [next(numbers) for _ in getattr(message, name)])
            elif "/" in field:
                fill(getattr(message, name))

    message = kind()
    fill(message)
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(STAMP_NS, 10**9)
    message.header.frame_id = frame_id
    return message


def assert_packs(raw, message):
    # rclpy leaves padding uninitialized and may round the length up, so bytes cannot be compared.
    assert serialization.deserialize_message(raw, type(message)) == message
    assert 0 <= len(serialization.serialize_message(message)) - len(raw) < 4


@pytest.mark.parametrize(
    ("kind", "count"),
    [(Imu, 37), (geometry.TwistWithCovarianceStamped, 42), (geometry.QuaternionStamped, 4)],
)
def test_stamped_messages_pack_as_in_rclpy(kind, count):
    for frame_id in FRAME_IDS:
        assert_packs(encode.stamped(STAMP_NS, (frame_id,), NUMBERS[:count]), filled(kind, frame_id))


def test_odometry_packs_and_reads_as_in_rclpy():
    for frame_id in FRAME_IDS:
        for child in FRAME_IDS[:9]:
            message = filled(Odometry, frame_id)
            message.child_frame_id = child
            assert_packs(encode.stamped(STAMP_NS, (frame_id, child), NUMBERS), message)
            speed, frame = read_speed(serialization.serialize_message(message))
            assert (speed.forward_m_s, frame) == (message.twist.twist.linear.x, child)
            assert speed.std_m_s == math.sqrt(message.twist.covariance[0])


def test_fixes_pack_and_read_as_in_rclpy():
    for frame_id in FRAME_IDS:
        message = filled(NavSatFix, frame_id)
        message.status.status, message.status.service = -1, 1
        message.position_covariance_type = 3
        assert_packs(encode.nav_sat_fix(STAMP_NS, frame_id, NUMBERS[:12], -1), message)
        fix, frame = read_fix(serialization.serialize_message(message))
        assert fix == (seconds(STAMP_NS), *NUMBERS[:3], tuple(NUMBERS[3:12]), -1)
        assert frame == frame_id


def test_a_covariance_of_unknown_type_is_not_passed_on():
    assert read_fix(serialization.serialize_message(filled(NavSatFix)))[0][4] is None


def test_plain_messages_pack_as_in_rclpy():
    assert_packs(encode.float64(359.5), std.Float64(data=359.5))
    assert_packs(encode.clock(STAMP_NS), Clock(clock=filled(Imu).header.stamp))
    matrix = np.arange(225.0).reshape(15, 15)
    for text in FRAME_IDS:
        assert_packs(encode.string(text), std.String(data=text))
        dim = [std.MultiArrayDimension(label=text, size=15, stride=s) for s in (225, 15)]
        layout = std.MultiArrayLayout(dim=dim, data_offset=1)
        message = std.Float64MultiArray(layout=layout, data=[12.5, *matrix.ravel().tolist()])
        assert_packs(encode.stamped_matrix(12.5, text, matrix), message)
        layout = std.MultiArrayLayout(dim=[std.MultiArrayDimension(label=text, size=2, stride=2)])
        message = std.Float64MultiArray(layout=layout, data=[1.5, 2.5])
        assert_packs(encode.vector(text, (1.5, 2.5)), message)
        assert decode.float64_array(serialization.serialize_message(message)) == (
            [text],
            (1.5, 2.5),
        )


def test_diagnostics_pack_as_in_rclpy():
    for text in FRAME_IDS:
        values = [diagnostic.KeyValue(key=text, value="1")]
        status = diagnostic.DiagnosticStatus(
            level=b"\2", name=text, message="m", hardware_id=text, values=values
        )
        message = diagnostic.DiagnosticArray(header=filled(Imu).header, status=[status])
        assert_packs(encode.diagnostics(STAMP_NS, 2, text, "m", {text: "1"}, text), message)


def test_transforms_pack_and_read_as_in_rclpy():
    tf2 = pytest.importorskip("tf2_msgs.msg")
    for parent in FRAME_IDS:
        for child in FRAME_IDS[:9]:
            item = filled(geometry.TransformStamped, parent)
            item.child_frame_id = child
            ours = decode.Transform(parent, child, tuple(NUMBERS[:3]), tuple(NUMBERS[3:7]))
            assert_packs(encode.transform(STAMP_NS, ours), tf2.TFMessage(transforms=[item]))
            raw = serialization.serialize_message(tf2.TFMessage(transforms=[item] * 3))
            assert decode.transforms(raw) == [ours] * 3


def test_imu_reads_as_in_rclpy():
    for frame_id in FRAME_IDS:
        message = filled(Imu, "/" + frame_id)
        w, a = message.angular_velocity, message.linear_acceleration
        expected = (STAMP_NS, frame_id, (w.x, w.y, w.z), (a.x, a.y, a.z))
        assert decode.imu(serialization.serialize_message(message)) == expected


def test_big_endian_reads_the_same():
    raw = struct.pack(">4xiII8s4x37d", *divmod(STAMP_NS, 10**9), 8, b"imu_one", *NUMBERS[:37])
    assert serialization.deserialize_message(raw, Imu) == filled(Imu, "imu_one")
    assert decode.imu(raw) == decode.imu(encode.stamped(STAMP_NS, ("imu_one",), NUMBERS[:37]))


def test_damaged_bytes_raise_only_malformed_message():
    tf = encode.transform(0, decode.Transform("a", "b", (1, 2, 3), (0, 0, 0, 1)))
    cases = [(decode.imu, serialization.serialize_message(filled(Imu))), (decode.transforms, tf)]
    kinds = [NavSatFix, Odometry, Imu, geometry.TwistStamped, geometry.QuaternionStamped]
    kinds += [geometry.TwistWithCovarianceStamped, geometry.PoseWithCovarianceStamped]
    by_name = {kind.__name__: kind for kind in kinds}
    for role in ("fix", "velocity", "heading", "wheel_speed"):
        for name in names.inputs(Settings())[role].types:
            raw = serialization.serialize_message(filled(by_name[name.split("/")[2]]))
            cases.append((decode.aid_decoder(role, name, Settings()), raw))
    rng = np.random.default_rng(1)
    for read, raw in cases:
        for broken in [raw[:length] for length in range(40)] + [b"\x00\x07" + raw[2:]]:
            with pytest.raises(MalformedMessage):
                read(broken)
        outcomes = set()
        for _ in range(300):
            noisy = np.frombuffer(raw, np.uint8).copy()
            noisy[rng.integers(len(raw), size=6)] = rng.integers(256, size=6)
            try:
                read(noisy.tobytes())
                outcomes.add("read")
            except MalformedMessage:
                outcomes.add("refused")
        assert outcomes == {"read", "refused"}


def read_aid(role, message, **values):
    name = f"{type(message).__module__.split('.')[0]}/msg/{type(message).__name__}"
    read = decode.aid_decoder(role, name, Settings(values))
    return read(serialization.serialize_message(message))[0]


def yawed(degrees):
    half_rad = math.radians(degrees) / 2
    return geometry.Quaternion(z=math.sin(half_rad), w=math.cos(half_rad))


def test_a_velocity_from_speed_and_course_has_no_climb_rate():
    message = geometry.TwistStamped()
    message.twist.linear.x, message.twist.linear.y = 3.0, 4.0
    velocity = read_aid("velocity", message)
    assert (velocity.east_m_s, velocity.north_m_s, velocity.variance_enu_m2_s2) == (3, 4, None)
    assert math.isnan(velocity.up_m_s)


def test_a_velocity_with_covariance_in_either_axes():
    message = geometry.TwistWithCovarianceStamped()
    linear = message.twist.twist.linear
    linear.x, linear.y = 3.0, 4.0
    message.twist.covariance[[0, 7, 14]] = 0.1, 0.2, 0.3
    assert read_aid("velocity", message)[1:] == (3, 4, 0, (0.1, 0.2, 0.3))
    linear.z = 1.0
    ned = read_aid("velocity", message, **{"gnss.velocity_axes": "ned"})
    assert ned[1:] == (4, 3, -1, (0.2, 0.1, 0.3))


def test_headings_follow_their_usual_drivers_unless_told():
    nmea = geometry.QuaternionStamped(quaternion=yawed(30))
    ublox = Imu(orientation=yawed(60))
    ublox.orientation_covariance[[0, 4, 8]] = 1000.0, 1000.0, math.radians(0.5) ** 2
    septentrio = geometry.PoseWithCovarianceStamped()
    septentrio.pose.pose.orientation = yawed(100)
    septentrio.pose.covariance[[21, 35]] = -1.0, math.radians(2) ** 2
    assert read_aid("heading", nmea)[1:] == (pytest.approx(30), None)
    assert read_aid("heading", ublox)[1:] == pytest.approx((30, 0.5))
    assert read_aid("heading", septentrio)[1:] == pytest.approx((350, 2))
    assert read_aid("heading", nmea, **{"heading.convention": "enu"})[1] == pytest.approx(60)
    assert read_aid("heading", ublox, **{"heading.convention": "compass"})[1] == pytest.approx(60)


@pytest.mark.parametrize(("index", "value"), [(8, 1000.0), (0, -1.0), (8, math.nan)])
def test_a_heading_marked_invalid_is_nan(index, value):
    message = Imu(orientation=yawed(60))
    message.orientation_covariance[index] = value
    assert math.isnan(read_aid("heading", message).true_deg)


def test_an_all_zero_quaternion_is_no_heading():
    assert math.isnan(read_aid("heading", Imu(orientation=geometry.Quaternion(w=0.0))).true_deg)


def test_an_assumed_convention_is_announced():
    notice = decode.convention_notice("heading", names.QUATERNION, Settings())
    assert "clockwise from north" in notice.text and "heading.convention" in notice.text
    chosen = Settings({"heading.convention": "enu", "gnss.velocity_axes": "enu"})
    assert decode.convention_notice("heading", names.QUATERNION, chosen) is None
    assert decode.convention_notice("velocity", names.TWIST, chosen) is None
    with pytest.raises(InputError, match="TwistStamped, not std_msgs/msg/Float64"):
        decode.aid_decoder("velocity", names.FLOAT64, chosen)


def test_stamps_survive_seconds():
    whole_us = 1_754_537_609_000_000_000 + np.arange(0, 10**10, 4_999_000)
    assert (nanoseconds(seconds(whole_us)) == whole_us).all()
    small = np.arange(0, 10**14, 99_999_999_977)
    assert (nanoseconds(seconds(small)) == small).all()
    assert seconds(np.array([STAMP_NS]))[0] == seconds(STAMP_NS)
    assert abs(nanoseconds(seconds(STAMP_NS)) - STAMP_NS) < 250
