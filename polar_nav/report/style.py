"""The colours and plot style that all figures share, and the page that holds them."""

import io
import math
import re
from contextlib import AbstractContextManager
from html import escape
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from polar_nav.sim.ellipsoid import Array

INK, MUTED, RULE = "#14263a", "#5d6f82", "#dde5ec"
BLUE, ORANGE, GREEN, PURPLE, RED = "#1668b8", "#e07b00", "#0b9472", "#7b4fc9", "#d12f3f"
AXIS_COLOURS = (BLUE, ORANGE, GREEN)
FRAME_COLOURS = (GREEN, PURPLE)
ALIGNING_FILL, OUTAGE_FILL = "#e6ebf0", "#ffe2a8"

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


def inline_svg(figure: Figure, label: str) -> str:
    """Return a figure as an element that scales with the page."""
    text = io.StringIO()
    metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(text, format="svg", metadata=metadata, transparent=True)
    svg = text.getvalue()
    box = svg.partition('viewBox="')[2].partition('"')[0]
    body = svg[svg.index("<svg") :].partition(">")[2]
    body = re.sub(r"<style.*?</style>", "", body, flags=re.DOTALL)
    body = re.sub(r'<g id="[^"]*"', "<g", body)  # these ids would repeat from figure to figure
    body = re.sub(r"(\d\.\d\d)\d{4}\b(?=[\s\"])", r"\1", body)  # hundredths of a point suffice
    return f'<svg viewBox="{box}" role="img" aria-label="{escape(label)}">{body}'


def page(title: str, body: str) -> str:
    """Return a whole page that loads nothing and runs nothing. `body` is markup, `title` is not."""
    css = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    policy = "default-src 'none'; style-src 'unsafe-inline'"
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{css}</style></head><body>{body}</body></html>\n"
    )


def envelope(x: Array, y: Array, bins: int = 700) -> tuple[Array, Array]:
    """Thin a curve to the extremes of each bin, so that no peak is lost and gaps stay gaps."""
    size = math.ceil(len(y) / bins)
    if size <= 2:
        return x, y
    blocks = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    gaps = np.isnan(blocks)
    picks = [
        np.where(gaps, np.inf, blocks).argmin(1),
        np.where(gaps, -np.inf, blocks).argmax(1),
        gaps.argmax(1),
    ]
    chosen = np.unique((np.array(picks) + size * np.arange(len(blocks))).clip(0, len(y) - 1))
    return x[chosen], y[chosen]


def length_text(metres: float) -> str:
    if not math.isfinite(metres):
        return "–"
    if metres >= 1e5:
        return f"{metres / 1e3:,.0f} km"
    if metres >= 999.5:
        return f"{metres / 1e3:.3g} km"
    return f"{round(metres, 2):.3g} m" if metres >= 0.1 else f"{metres * 100:.1f} cm"
