"""Tables of results, as text."""

import html
import math
import textwrap
from collections.abc import Sequence
from itertools import zip_longest

WIDTH = 78


class Summary(str):
    """Text that also shows as itself at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self)}</pre>"

    def as_text(self) -> str:
        return str(self)


def number(value: float, decimals: int = 4) -> str:
    """Fixed decimals where they show at least three digits, and scientific notation elsewhere."""
    if value == 0 or not math.isfinite(value) or 10.0 ** (2 - decimals) <= abs(value) < 1e6:
        return f"{value:.{decimals}f}"
    return f"{value:.3g}" if 1e-4 <= abs(value) < 1 else f"{value:.2e}"


def table(rows: Sequence[Sequence[str]], least: int = 0) -> list[str]:
    """Lines at least `least` wide, with the first column to the left and the rest to the right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    spare = max(least - first - sum(widths), 2 * len(widths))
    gap, extra = divmod(spare, len(widths))
    return [
        label.ljust(first + extra) + "".join(map(str.rjust, cells, (w + gap for w in widths)))
        for label, *cells in rows
    ]


def summarise(
    title: str,
    left: dict[str, str],
    right: dict[str, str],
    coefficients: Sequence[Sequence[str]],
    notes: Sequence[str],
) -> Summary:
    head, *body = table(coefficients, WIDTH)
    width = len(head)
    half = (width - 3) // 2
    halves = [
        table([(f"{label}:", value) for label, value in facts.items()], size)
        for facts, size in ((left, half), (right, width - 3 - half))
    ]
    facts = map("   ".join, zip_longest(*halves, fillvalue=" " * len(halves[0][0])))
    rule = "=" * width
    lines = [title.center(width), rule, *facts, rule, head, "-" * width, *body, rule]
    lines += [textwrap.fill(note, width) for note in notes]
    return Summary("\n".join(line.rstrip() for line in lines))
