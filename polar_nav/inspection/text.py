"""An inspection in words, and as a commented parameter file."""

import json
import textwrap
from typing import Any

from polar_nav.inspection.finding import Finding, figure
from polar_nav.inspection.inspector import Inspector
from polar_nav.navigation.settings.values import Settings

_WIDTH = 100
_LABEL_WIDTH = 24
_INDENT = "    "


def report(inspector: Inspector) -> str:
    recording = inspector.recording
    lines = [f"Inspected {recording.name}", "", "Topics"]
    for topic in recording.topics:
        count = "" if topic.count is None else f", {topic.count} messages"
        role = f", used as {topic.role}" if topic.role else ""
        lines.append(f"  {topic.name}: {topic.type}{count}{role}")
    notes = [Finding("Note", n.text) for n in recording.notices if n.cause != "clock_offset"]
    findings = [*inspector.findings.values(), *notes]
    for title, is_known in (("Found", True), ("Could not determine", False)):
        lines += ["", title]
        for finding in findings:
            if finding.is_known == is_known:
                label = f"  {finding.subject}".ljust(_LABEL_WIDTH)
                lines += _wrapped(finding.text, label, " " * _LABEL_WIDTH)
    lines += ["", "Parameters"]
    changed = [name for name, value in inspector.values.items() if value != Settings().get(name)]
    lines += [f"  {_line(name, inspector.values[name])}" for name in changed] or ["  the defaults"]
    return "\n".join(_printable(line) for line in lines)


def parameter_file(inspector: Inspector) -> str:
    """Each value stands under the last finding that bears on it, with the others as comments."""
    values = inspector.values
    setters = {name: f.subject for f in inspector.findings.values() for name in f.values}
    lines = [
        f"# Parameters for polar_nav, from `polar-nav inspect` on {inspector.recording.name}.",
        "# A parameter in a comment was not set, and is yours to judge.",
        "/**:",
        "  ros__parameters:",
    ]
    if given := [name for name in values if name not in setters]:
        lines += [f"{_INDENT}# As given.", *(_INDENT + _line(n, values[n]) for n in given), ""]
    if not values:  # ROS refuses a section with nothing in it
        lines += [_INDENT + _line("imu.grade", inspector.settings["imu.grade"]), ""]
    for finding in inspector.findings.values():
        if finding.is_known and not finding.values and not finding.hints:
            continue
        verdict = "" if finding.is_known else ", not determined"
        text = f"{finding.subject}{verdict}: {finding.text}"
        lines += _wrapped(text, f"{_INDENT}# ", f"{_INDENT}# ")
        for name, value in finding.values.items():
            if setters[name] == finding.subject:
                lines.append(_INDENT + _line(name, value))
        for name, value in finding.hints.items():
            lines.append(f"{_INDENT}# {_line(name, _rounded(value))}")
        lines.append("")
    return "\n".join(_printable(line) for line in lines)


def _wrapped(text: str, first: str, rest: str) -> list[str]:
    return textwrap.wrap(
        text, _WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def _printable(line: str) -> str:
    """A name must not be able to end its comment, or to steer the terminal."""
    return "".join(char if char.isprintable() else "?" for char in line)


def _rounded(value: Any) -> Any:
    return float(figure(value)) if isinstance(value, float) else value


def _line(name: str, value: Any) -> str:
    """JSON is YAML too, and keeps the floats that ROS wants from turning into integers."""
    is_word = isinstance(value, str) and name.startswith(("imu.", "frame.", "vehicle"))
    return f"{name}: {value if is_word else json.dumps(value, ensure_ascii=False)}"
