"""The node's NMEA, on a loopback socket of the test's own, and its heave."""

import socket

import numpy as np
import pytest

pytest.importorskip("rclpy")

from journeys import drive, parameters
from std_msgs.msg import Float64
from surveys import SUNDAY_S

from polar_nav import Navigator, Settings
from polar_nav.io.products.heave import Heave
from polar_nav.io.products.instrument import Instrument
from polar_nav.io.products.track import Track
from polar_nav.ros.endpoints import STATIC_TF_QOS

pynmeagps = pytest.importorskip("pynmeagps")
SONAR = (8.0, 1.0, -3.0)


@pytest.fixture
def listener():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 100_000)
        listener.setblocking(False)
        yield listener


def address_of(listener):
    return "{}:{}".format(*listener.getsockname())


def waiting(listener):
    found = []
    while True:
        try:
            found.append(pynmeagps.NMEAReader.parse(listener.recv(999)))
        except BlockingIOError:
            return found


def test_a_sonars_nmea_and_the_ships_heave_outlast_a_listener_that_stalls_or_leaves(
    bench, listener
):
    sea = {"start_time": SUNDAY_S, "imu.rate": 10, "sway": {"heave": 1, "angles": [4, 2, 0]}}
    sim = drive(sea, duration_s=66)
    given = parameters(sim, vehicle="ship", frequency=5.0, **{"output.xyz": SONAR})
    batch = sim.batch()
    rows, covariance, _ = Navigator(given, covariance=True).process(batch)
    heave_m = Heave(Settings(given)).live(rows)

    def send(start_s, end_s):
        samples = batch.imu[10 * start_s : 10 * end_s]
        aids = [aid for aid in batch.aids if samples[0, 0] - 0.05 < aid.t < samples[-1, 0] + 0.05]
        bench.send(batch._replace(imu=samples, aids=aids))
        bench.until(lambda: len(heaves) >= np.isfinite(heave_m[: 5 * end_s]).sum() > 0)
        bench.state()  # by when the last row's sentences have followed its heave

    node = bench.start(given | {"nmea.udp": address_of(listener)}, without=("pyproj", "netCDF4"))
    heaves = bench.listen(Float64, "heave")
    send(0, 61)
    assert 0 < len(waiting(listener)) < 5 * 5 * 61  # the rest did not fit the socket's buffer
    send(61, 63)
    heard = waiting(listener)
    listener.close()
    send(63, 67)
    assert [m.data for m in heaves] == pytest.approx(heave_m[np.isfinite(heave_m)], abs=1e-4)
    assert "could not be sent" not in node.log

    assert {m.msgID for m in heard} == {"ZDA", "GGA", "RMC", "VTG", "HDT", "ASHR"}
    sonar = Track(rows, covariance, Heave(Settings(given), SONAR).live(rows))
    sonar = Instrument(Settings(given)).moved(sonar).part(slice(305, 315))
    places = np.array([(m.lat, m.lon) for m in heard if m.msgID == "GGA"])
    assert places == pytest.approx(np.c_[sonar.rows["lat"], sonar.rows["lon"]], abs=2e-8)
    sent_m = [float(m.payload[5]) for m in heard if m.msgID == "ASHR"]
    assert sent_m == pytest.approx(sonar.heave_m, abs=0.0051)


def test_nothing_is_sent_without_the_instruments_frame_or_a_date(bench, listener):
    messages = pytest.importorskip("tf2_msgs.msg")
    from geometry_msgs.msg import TransformStamped

    sim = drive(duration_s=5)
    batch = sim.batch()
    more = {"nmea.udp": address_of(listener), "output.frame": "sonar"}
    node = bench.start(parameters(sim) | more)
    bench.send(batch._replace(imu=batch.imu[:200], aids=[]))
    bench.report(lambda status, _: "output.frame is 'sonar'" in status.message)

    link = TransformStamped(child_frame_id="sonar")
    link.header.frame_id, link.transform.rotation.w = "base_link", 1.0
    publisher = bench.advertise(messages.TFMessage, "/tf_static", STATIC_TF_QOS)
    bench.settle()
    publisher.publish(messages.TFMessage(transforms=[link]))
    publisher.wait_for_all_acked()
    bench.send(batch._replace(imu=batch.imu[200:], aids=[]))
    status, _ = bench.report(lambda status, _: "needs the date" in status.message)
    assert "output.frame" not in status.message and node.log.count("needs the date") == 1
    assert waiting(listener) == []


@pytest.mark.parametrize(
    "text", ["10110", "127.0.0.1", "127.0.0.1:0", "127.0.0.1:70000", "udp://127.0.0.1:9", ":9"]
)
def test_what_is_no_address_is_refused(text):
    from polar_nav.errors import SettingsError
    from polar_nav.ros.nmea_output import resolved

    with pytest.raises(SettingsError, match="is not HOST:PORT"):
        resolved(text)
