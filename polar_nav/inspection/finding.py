"""One thing that inspection found, or could not find."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Finding:
    subject: str
    text: str  # the figures, how sure they are, and what they rest on
    values: Mapping[str, Any] = field(default_factory=dict)  # the parameters to set
    hints: Mapping[str, Any] = field(default_factory=dict)  # those left for the user to judge
    is_known: bool = True


def figure(value: float) -> str:
    """Return three significant digits, without an exponent where the number is large."""
    return f"{float(f'{value:.3g}'):g}"


def unknown(subject: str, reason: str) -> Finding:
    return Finding(subject, reason, is_known=False)
