"""The colours, plot style and way of writing lengths that all figures share."""

import math
from contextlib import AbstractContextManager
from typing import Any

import matplotlib

INK, MUTED, RULE = "#14263a", "#5d6f82", "#dde5ec"
BLUE, ORANGE, GREEN, PURPLE, RED = "#1668b8", "#e07b00", "#0b9472", "#7b4fc9", "#d12f3f"
LINE_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, "#c2418f", "#8a6a2f", "#1aa3c4", MUTED, INK)
FRAME_COLOURS = (GREEN, PURPLE)
ALIGNING_FILL, OUTAGE_FILL = "#eaeef3", "#ffefcc"
STATE_COLOURS = {
    **dict.fromkeys(("OK", "navigating", "geographic", "fused"), "#c3e8d9"),
    **dict.fromkeys(("warning", "coasting", "suspect"), "#ffc857"),
    **dict.fromkeys(("error", "excluded"), "#f28b95"),
    **dict.fromkeys(("aligning", "absent"), "#cdd6df"),
    "grid": "#dacdf3",
    **dict.fromkeys(("readmitted", "dead reckoning"), "#a9d0f5"),
}

_STYLE: Any = {
    "font.size": 9.0,
    "svg.fonttype": "none",
    "svg.hashsalt": "polar_nav",
    "text.color": INK,
    "axes.edgecolor": RULE,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.0,
    "axes.titleweight": "bold",
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "xtick.color": RULE,
    "ytick.color": RULE,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
}


def plot_style() -> AbstractContextManager:
    """Figures are made and saved inside this context, whatever the user's own style is."""
    defaults = {k: v for k, v in matplotlib.rcParamsDefault.items() if not k.startswith("backend")}
    return matplotlib.rc_context(defaults | _STYLE)


def length_text(metres: float) -> str:
    if not math.isfinite(metres):
        return "–"
    if metres >= 1e5:
        return f"{metres / 1e3:,.0f} km"
    if metres >= 999.5:
        return f"{metres / 1e3:.3g} km"
    return f"{round(metres, 2):.3g} m" if metres >= 0.1 else f"{metres * 100:.1f} cm"
