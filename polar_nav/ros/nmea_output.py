"""The solution as NMEA over UDP, one sentence to a datagram. Sending never waits."""

import socket
from urllib.parse import urlsplit

from polar_nav.errors import SettingsError
from polar_nav.io.products.dates import is_dated
from polar_nav.io.products.heave import Heave
from polar_nav.io.products.instrument import Instrument, with_output_frame
from polar_nav.io.products.track import Track, has_heave
from polar_nav.navigation.results import ERROR, WARNING, Notice, Solutions
from polar_nav.navigation.settings.values import Settings
from polar_nav.ros.fusion import Fusion
from polar_nav.ros.notice_log import NoticeLog

_FRAME_WAIT_S = 3.0  # for /tf_static, before its lack is a problem


class NmeaOutput:
    def __init__(self, fusion: Fusion, notice_log: NoticeLog) -> None:
        try:
            from polar_nav.io.products.sentences import Sentences
        except ModuleNotFoundError as error:
            raise SettingsError(
                "nmea.udp needs pynmea2, which is missing. Run: python3 -m pip install pynmea2"
            ) from error
        self._fusion, self._notice_log = fusion, notice_log
        self._sentences = Sentences(fusion.settings)
        family, self._address = resolved(fusion.settings["nmea.udp"])
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)  # as ships often do
        self._settings: Settings | None = None  # those that the instrument was placed by
        self._heave: Heave | None = None
        self._first_t: float | None = None

    def send(self, solution: Solutions) -> None:
        """Send a solution of one row."""
        t = solution.rows["t"]
        if not self._is_placed(t[0]) or not self._is_dated(t[0]):
            return
        heave_m = self._heave.live(solution.rows) if self._heave else None
        track = self._instrument.moved(Track(solution.rows, solution.covariance, heave_m))
        for sentence in self._sentences.of(track, t):
            try:
                self._socket.sendto(sentence, self._address)
            except OSError as error:
                text = f"An NMEA sentence could not be sent: {error.strerror}. Check nmea.udp."
                self._notice_log.count(Notice("nmea_dropped", WARNING, text))

    def close(self) -> None:
        self._socket.close()

    def _is_placed(self, t: float) -> bool:
        """Nothing is sent for base_link while listeners expect the instrument."""
        if self._settings is not self._fusion.settings:
            try:
                settings = with_output_frame(self._fusion.settings, self._fusion.static_tree)
            except SettingsError as error:
                self._first_t = t if self._first_t is None else self._first_t
                if abs(t - self._first_t) > _FRAME_WAIT_S:
                    text = f"No NMEA is sent. {error}"
                    self._notice_log.raise_problem(Notice("output_frame_not_in_tf", ERROR, text))
                return False
            self._notice_log.clear_problem("output_frame_not_in_tf")
            if has_heave(settings) and self._has_moved():
                self._heave = Heave(settings, settings["output.xyz"])
            self._settings, self._instrument = self._fusion.settings, Instrument(settings)
        return True

    def _has_moved(self) -> bool:
        """A sensor that is mounted late must not make the heave settle again."""
        return not self._settings or self._settings["imu.xyz"] != self._fusion.settings["imu.xyz"]

    def _is_dated(self, t: float) -> bool:
        if is_dated(t):
            self._notice_log.clear_problem("nmea_undated")
            return True
        text = (
            f"No NMEA is sent, because it needs the date and the IMU's stamps, such as {t:.3f} s, "
            "have none. Stamp the IMU in UTC, or set use_receive_time: true."
        )
        self._notice_log.raise_problem(Notice("nmea_undated", ERROR, text))
        return False


def resolved(text: str) -> tuple[socket.AddressFamily, tuple]:
    """The name is looked up once, here, since that can take seconds."""
    try:
        parts = urlsplit(f"//{text}")
        if not parts.hostname or not parts.port or parts.netloc != text or "@" in text:
            raise ValueError(text)
        found = socket.getaddrinfo(parts.hostname, parts.port, type=socket.SOCK_DGRAM)
    except ValueError as error:
        raise SettingsError(
            f"nmea.udp is '{text}', which is not HOST:PORT, as in 127.0.0.1:10110."
        ) from error
    except OSError as error:
        raise SettingsError(f"nmea.udp is '{text}', whose host is not known: {error}.") from error
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    return family, address
