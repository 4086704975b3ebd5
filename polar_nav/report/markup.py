"""The pieces of a page. Every piece of text is escaped here, so names never become markup."""

import base64
import hashlib
import io
import re
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from polar_nav.report.review.wording import Moment, Phrase

_SHORTEST_ZOOM_S = 10.0


def page(title: str, body: str, scripts: Sequence[str] = ()) -> str:
    """Return a page that loads nothing, and can run only `scripts`. `body` is markup."""
    css = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    hashes = (base64.b64encode(hashlib.sha256(each.encode()).digest()).decode() for each in scripts)
    allowed = " ".join(f"'sha256-{each}'" for each in hashes) or "'none'"
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src {allowed}"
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


def figure_card(title: str, note: str, figure: Figure, *content: str, wide: bool = False) -> str:
    return card(title, note, _inline_svg(figure, title), *content, wide=wide)


def table(heads: Sequence[str], rows: Iterable[Sequence[str | Phrase]]) -> str:
    def line(cells: Sequence[str | Phrase], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{_words(cell)}</{tag}>" for cell in cells) + "</tr>"

    lines = line(heads, "th") + "".join(line(row, "td") for row in rows)
    return f'<div class="table"><table>{lines}</table></div>'


def messages(items: Iterable[tuple[int, Phrase]]) -> str:
    """Each item is a diagnostic level and its words."""
    lines = "".join(f'<li class="level{level:d}">{_words(words)}</li>' for level, words in items)
    lines = re.sub(r"`([\w .:/=-]+)`", r"<code>\1</code>", lines)
    return f"<ul>{lines}</ul>"


def folded(title: str, content: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{content}</details>"


def data(name: str, text: str) -> str:
    """Return a block for a script to read. `text` must hold no `<`."""
    return f'<script type="text/plain" id="{name}">{text}</script>'


def _words(words: str | Phrase) -> str:
    def link(moment: Moment) -> str:
        length_s = moment.end_s - moment.start_s
        spare_s = max(0.15 * length_s, (_SHORTEST_ZOOM_S - length_s) / 2.0)
        view = f"{moment.start_s - spare_s:.2f},{moment.end_s + spare_s:.2f}"
        data = f'data-moment="{moment.start_s:.3f},{moment.end_s:.3f}"'
        data += f' data-source="{escape(moment.source)}"' if moment.source else ""
        return f'<a href="#t={view}" {data}>{escape(moment.text)}</a>'

    parts = [words] if isinstance(words, str) else words
    return "".join(link(part) if isinstance(part, Moment) else escape(part) for part in parts)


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
