"""What the survey shows of the topics, the fixes and the two sensors' clocks."""

import dataclasses

import numpy as np

from polar_nav.inspection.estimates.turns import SEARCH_S, TurnMatch
from polar_nav.inspection.finding import Finding, unknown
from polar_nav.inspection.survey import Survey
from polar_nav.io.source import Recording
from polar_nav.navigation.settings.values import Settings, sources_of
from polar_nav.navigation.sources import SOURCES

CLOCKS = "Clock offset"
_FIX = "fix"
_FIX_FAULTS = {
    "unusable": "have no position, and are dropped",
    "no_sigma": "state no sigma, and get gnss.default_std",
    "no_altitude": "have no altitude",
    "unknown_status": "have the status -2 (unknown)",
}
_FURTHEST_AHEAD_S = 1.0


def stream_findings(survey: Survey) -> list[Finding]:
    findings = [survey.imu.finding("IMU")]
    if survey.bad_samples:
        text = f"{survey.bad_samples} are not finite, and are dropped."
        findings.append(Finding("IMU samples", text))
    for name, source in sources_of(survey.settings).items():
        if name in survey.aids:
            finding = survey.aids[name].finding(source.title)
            counts = ((survey.screened[cause], text) for cause, (_, text) in source.causes.items())
            texts = [finding.text, *(f"{text} ({count} times)" for count, text in counts if count)]
            findings.append(dataclasses.replace(finding, text=" ".join(texts)))
    if _FIX not in survey.aids:
        return [*findings, Finding(SOURCES[_FIX].title, "None overlap the IMU's samples.")]
    return [*findings, _fix_quality(survey)]


def unused_topic_findings(recording: Recording, survey: Survey) -> list[Finding]:
    """A sensor that a parameter turns on is the user's to choose, since its type says little."""
    findings = []
    for name, source in SOURCES.items():
        types = source.topic.types + source.topic.foreign_types
        topics = [t.name for t in recording.topics if t.type in types and not t.role]
        if topics and source.topic.parameter and name not in survey.aids:
            text = f"It is off. These topics have a type that it takes: {', '.join(topics)}."
            findings.append(Finding(source.title, text, hints={source.topic.parameter: topics[0]}))
    return findings


def _fix_quality(survey: Survey) -> Finding:
    faults, excerpt = survey.fix_faults, survey.excerpt
    parts = [f"{faults[name]} {text}." for name, text in _FIX_FAULTS.items() if faults[name]]
    if np.isfinite(excerpt.stated_std_m):
        parts.insert(0, f"The stated sigma is usually {excerpt.stated_std_m:.3g} m east.")
    if np.isfinite(excerpt.jitter_m):
        parts.append(f"From one to the next they scatter by at most {excerpt.jitter_m:.2g} m.")
    # Where only a few have it, the driver does set the status, and doubts those few.
    usable = survey.aids[_FIX].count - faults["unusable"]
    values = {"gnss.accept_unknown_status": True} if faults["unknown_status"] > usable / 2 else {}
    return Finding("Fix quality", " ".join(parts), values)


def clocks_by_arrival(survey: Survey, settings: Settings) -> Finding:
    """For a bag, whose order of messages shows what both clocks read at one moment."""
    mend = {"use_receive_time": True}
    for name, stamps in (("IMU's", survey.imu), ("fixes'", survey.aids.get(_FIX))):
        if stamps and stamps.zeros > stamps.count / 2:
            return Finding(CLOCKS, f"The {name} stamps are zero, so receive times are used.", mend)
    if not survey.arrival_lags_s:
        return unknown(CLOCKS, "No fix arrives among the IMU's samples.")
    low_s, lag_s, high_s = np.percentile(survey.arrival_lags_s, [2.5, 50.0, 97.5])
    text = (
        f"On arrival, a fix's stamp is {abs(lag_s):.3f} s {'behind' if lag_s >= 0 else 'ahead of'} "
        f"the newest IMU stamp (95% within {(high_s - low_s) / 2:.3f} s)."
    )
    if -_FURTHEST_AHEAD_S < lag_s + settings["gnss.clock_offset"] < settings["gnss.max_lateness"]:
        return Finding(CLOCKS, f"{text} That is ordinary latency, which needs no parameter.")
    return Finding(CLOCKS, f"{text} The clocks differ, so receive times are used.", mend)


def clocks_by_turns(recording: Recording, turns: TurnMatch | None) -> Finding:
    """For tables and logs, which do not say when their rows arrived."""
    for notice in recording.notices:
        if notice.cause == "clock_offset":
            return Finding(CLOCKS, notice.text)
    if turns is None:
        return unknown(
            CLOCKS,
            "There are no receive times, and the gyro matches no turns of the track within "
            f"{SEARCH_S:g} s.",
        )
    return Finding(
        CLOCKS,
        f"The track's turns are stamped {turns.lag_s:+.1f} s from the gyro's, to within about "
        "a second or two, since a vehicle's course can trail its heading.",
    )
