"""The pieces of a page. Every piece of text is escaped here, so names never become markup."""

from collections.abc import Iterable, Sequence
from html import escape

from matplotlib.figure import Figure

from polar_nav.report.style import inline_svg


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
    return card(title, note, inline_svg(figure, title), wide=wide)


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{line(heads, 'th')}{''.join(line(row, 'td') for row in rows)}</table>"


def messages(items: Iterable[tuple[int, str]]) -> str:
    """Each item is a diagnostic level and a text."""
    lines = "".join(f'<li class="level{level:d}">{escape(text)}</li>' for level, text in items)
    return f"<ul>{lines}</ul>"
