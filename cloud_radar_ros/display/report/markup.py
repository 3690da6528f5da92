"""Pieces of HTML. Arguments called `html` are trusted, and all others are text."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape


def section(title: str, note: str, html: str, look: str = "") -> str:
    note = f'<p class="note">{escape(note)}</p>' if note else ""
    return f'<section class="{look}"><h2>{escape(title)}</h2>{note}{html}</section>\n'


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Words in the first column, and figures in the others."""
    body = "".join(
        f"<tr><td>{name(words)}</td>{''.join(f'<td>{escape(figure)}</td>' for figure in figures)}</tr>"
        for words, *figures in rows
    )
    return f"<table><tr>{''.join(f'<th>{escape(head)}</th>' for head in heads)}</tr>{body}</table>"


def name(text: str) -> str:
    """One that is written from right to left must not reorder what stands round it."""
    return f"<bdi>{escape(text)}</bdi>"


def items(html: Iterable[str], look: str = "") -> str:
    return f'<ul class="{look}">{inner}</ul>' if (inner := "".join(f"<li>{each}</li>" for each in html)) else ""


def image(description: str, svg: bytes, narrow_svg: bytes | None = None) -> str:
    """With one for phones, on which the other's letters would be too small."""
    source = f'<source media="(max-width: 40rem)" srcset="{_address(narrow_svg)}">' if narrow_svg else ""
    return f'<picture>{source}<img alt="{escape(description)}" src="{_address(svg)}"></picture>'


def duration(seconds: float) -> str:
    if seconds < 119.95:
        return f"{seconds:.1f} s"
    minutes, rest_s = divmod(round(seconds), 60)
    return f"{minutes} min {rest_s} s" if minutes < 60 else f"{minutes // 60:,} h {minutes % 60} min"


def moment(time_s: float) -> str:
    """Since the start."""
    minutes, rest_s = divmod(round(time_s), 60)
    return f"{time_s:.1f} s" if time_s < 119.95 else f"{minutes // 60}:{minutes % 60:02}:{rest_s:02}"


def time_unit(duration_s: float) -> tuple[str, float]:
    """For an axis: its symbol, and its seconds."""
    return ("s", 1) if duration_s <= 300 else ("min", 60) if duration_s <= 18_000 else ("h", 3600)


def _address(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{b64encode(svg).decode()}"
