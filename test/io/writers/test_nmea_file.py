"""NMEA, read by pynmeagps, which shares no code with the library that writes it."""

from collections import defaultdict
from datetime import datetime, timezone

import numpy as np
import pytest
from surveys import geoid_m, replay, table, turn_deg

from polar_nav import Settings
from polar_nav.io.products.sentences import Sentences
from polar_nav.io.products.track import Track

pynmeagps = pytest.importorskip("pynmeagps")


def parsed(lines):
    found = defaultdict(list)
    for line in lines:
        assert line.endswith(b"\r\n") and len(line) <= 82
        message = pynmeagps.NMEAReader.parse(line, validate=pynmeagps.VALCKSUM)
        found[line[3:6].decode()].append(message)
    return found


def read(path):
    return parsed(path.read_bytes().splitlines(keepends=True))


def field(messages, name):
    return np.array([getattr(message, name) for message in messages])


def test_the_sentences_say_what_the_csv_does(survey):
    out, found = table(survey.folder / "out.csv"), read(survey.folder / "out.nmea")
    gga, rmc, vtg, hdt, pashr = (found[kind] for kind in ("GGA", "RMC", "VTG", "HDT", "SHR"))
    for messages in (gga, rmc):
        assert field(messages, "lat") == pytest.approx(out["lat"], abs=1e-8)
        assert field(messages, "lon") == pytest.approx(out["lon"], abs=1e-8)
    times = [datetime.combine(m.date, m.time, timezone.utc).timestamp() for m in rmc]
    assert times == pytest.approx(out["t"], abs=1e-3)
    for messages, name, expected in (
        (gga, "alt", out["orthometric_height"]),
        (gga, "sep", geoid_m(out["lat"])),
        (rmc, "spd", out["speed"] * 3600 / 1852),
        (vtg, "sogk", out["speed"] * 3.6),
        (pashr, "roll", out["roll"]),
        (pashr, "pitch", out["pitch"]),
    ):
        assert field(messages, name) == pytest.approx(expected, abs=0.0051)
    assert field(pashr, "hdgAcc") == pytest.approx(out["std_heading"], abs=0.00051)
    for messages, name, ours in (
        (rmc, "cog", "course"),
        (vtg, "cogt", "course"),
        (hdt, "headingT", "true_heading"),
        (pashr, "trueHdg", "true_heading"),
    ):
        assert np.abs(turn_deg(field(messages, name), out[ours])).max() < 0.0051
    days = [(m.year, m.month, m.day) for m in found["ZDA"]]
    assert days == [(2025, 1, 25)] * 24 + [(2025, 1, 26)] * 7


def test_dead_reckoning_is_marked_and_an_unknown_heading_is_not_sent(southern, tmp_path):
    outputs = ("-o", tmp_path / "out.nmea", "-o", tmp_path / "out.csv")
    replay(southern.arguments[0], "--outage", "20:8", *outputs, "-pfrequency:=5")
    out, found = table(tmp_path / "out.csv"), read(tmp_path / "out.nmea")
    is_coasting, has_heading = out["status"] == "coasting", np.isfinite(out["true_heading"])
    assert 0 < is_coasting.sum() < has_heading.sum() < len(has_heading)
    for kind, name, marks in (
        ("GGA", "quality", (6, 1)),
        ("RMC", "status", "VA"),
        ("RMC", "posMode", "EA"),
        ("VTG", "posMode", "EA"),
        ("SHR", "gnssQual", (0, 1)),
    ):
        assert (field(found[kind], name) == np.where(is_coasting, *marks)).all()
    assert len(found["HDT"]) == has_heading.sum()
    assert [m.trueHdg != "" for m in found["SHR"]] == list(has_heading)


def test_rounding_carries_and_the_longest_sentence_fits(southern):
    rows = southern.sim.truth([southern.sim.start_s])
    rows["lat"], rows["lon"], rows["alt"] = -77.999999999999, -179.999999999999, 19_999.0
    rows["true_heading"], rows["fix_age"], rows["vz"] = 359.999, 0.0, 3000.0
    found = parsed(Sentences(Settings()).of(Track(rows), np.array([86_399.9999]), -100.0))
    assert found["GGA"][0].payload[:5] == ["000000.000", "7800.000000", "S", "18000.000000", "W"]
    assert found["ZDA"][0].day == 2 and found["HDT"][0].headingT == 0
