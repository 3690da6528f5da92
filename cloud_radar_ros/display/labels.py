"""Names that are short enough for a plan or a legend, and can still be told apart."""

import re
from collections import Counter
from collections.abc import Sequence
from os.path import commonprefix

from rich.cells import cell_len

_WORDS = re.compile(r"\d+|[^\W\d_]+")
_LETTERS = re.compile(r"\d+|.")  # half a number would be another number


def short_names(names: Sequence[str], width: int = 20) -> list[str]:
    """Each in at most `width` columns, of which a Chinese character takes two. Names that differ still do.

    A long name keeps its beginning, and the words in which it first differs from each of the others:
    "Goods inward, south gate, conveyor 2" may become "Goods inward, sout…2".
    """
    short = [name if cell_len(name) <= width else _shortened(name, names, width) for name in names]
    uses = Counter(label for label, _ in set(zip(short, names, strict=True)))
    return [
        label if uses[label] == 1 or label == name else _numbered(name, number, width)
        for number, (name, label) in enumerate(zip(names, short, strict=True), start=1)
    ]


def _shortened(name: str, names: Sequence[str], width: int) -> str:
    forks = {len(commonprefix([name, other])) for other in names if other != name}  # noqa: RUF071 (no paths)
    if name[-1].isdecimal():  # people go by such a number, even where the words differ too
        forks.add(len(name) - 1)
    for pieces in (_WORDS, _LETTERS):
        spans = (range(*piece.span()) for piece in pieces.finditer(name))
        telling = {place for span in spans if not forks.isdisjoint(span) for place in span}
        if label := _longest_fit(name, telling, width):
            return label
    return _longest_fit(name, set(), width)


def _longest_fit(name: str, telling: set[int], width: int) -> str:
    """The characters at the `telling` places, after as many of the first as there is room for. Empty if none is."""
    for head in range(min(len(name), 2 * width), 0, -1):
        if name[head - 1 : head + 1].isdecimal() and head > 1:
            continue
        marked = "".join(letter if place < head or place in telling else "\0" for place, letter in enumerate(name))
        if cell_len(label := re.sub(r"\s*\0[\0\s]*", "…", marked)) <= width:
            return label
    return ""


def _numbered(name: str, number: int, width: int) -> str:
    """The last resort, with the name's place in the list."""
    return f"{_longest_fit(name, set(), width - len(suffix := f'#{number}'))}{suffix}"
