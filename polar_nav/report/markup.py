"""The pieces of a page. Every piece of text is escaped here, so names never become markup."""

import io
import re
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure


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


def header(kind: str, title: str, summary: str) -> str:
    return (
        f'<header><div><p class="kind">{escape(kind)}</p><h1>{escape(title)}</h1>'
        f"<p>{escape(summary)}</p></div></header>"
    )


def tiles(items: Iterable[tuple[str, str, str]]) -> str:
    """Each item is a label, a value and a note."""
    cells = "".join(
        f'<div><dt>{escape(label)}</dt><dd>{escape(value)}</dd><dd class="note">{escape(note)}</dd>'
        "</div>"
        for label, value, note in items
    )
    return f'<dl class="tiles">{cells}</dl>'


def card(title: str, note: str, *content: str, wide: bool = False) -> str:
    """`content` is markup from the other functions here."""
    opening = '<section class="wide">' if wide else "<section>"
    return (
        f'{opening}<h2>{escape(title)}</h2><p class="note">{escape(note)}</p>'
        f"{''.join(content)}</section>"
    )


def figure_card(title: str, note: str, figure: Figure, wide: bool = False) -> str:
    return card(title, note, _inline_svg(figure, title), wide=wide)


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{line(heads, 'th')}{''.join(line(row, 'td') for row in rows)}</table>"


def messages(items: Iterable[tuple[int, str]]) -> str:
    """Each item is a diagnostic level and a text."""
    lines = "".join(f'<li class="level{level:d}">{escape(text)}</li>' for level, text in items)
    return f"<ul>{lines}</ul>"


def _inline_svg(figure: Figure, label: str) -> str:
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
