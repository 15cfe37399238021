"""The printed summary of a regression, as text and as HTML."""

import html
import math
import textwrap
from collections.abc import Sequence
from itertools import zip_longest

from pigcore._common.output.tables import html_table, text_table
from pigcore._common.stored import Stored

WIDTH = 78


class RegressionSummary(str, Stored):
    """A regression's summary: a string that shows without quotes, and as tables in a notebook."""

    _tables: str | None = None

    def __new__(cls, text: str) -> "RegressionSummary":
        return super().__new__(cls, text)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._tables or f"<pre>{html.escape(self)}</pre>"

    def as_text(self) -> str:
        """The summary as a plain string.

        Returns
        -------
        str
            The text that ``print`` shows.
        """
        return str(self)


def number(value: float, decimals: int = 4) -> str:
    """Fixed decimals where they show at least three digits, and scientific notation elsewhere."""
    if value == 0 or not math.isfinite(value) or 10.0 ** (2 - decimals) <= abs(value) < 1e6:
        return f"{value:.{decimals}f}"
    return f"{value:.3g}" if 1e-4 <= abs(value) < 1 else f"{value:.2e}"


def summarise(
    title: str,
    left: dict[str, str],
    right: dict[str, str],
    coefficients: Sequence[Sequence[str]],
    notes: Sequence[str],
    components: Sequence[Sequence[str]] = (),
) -> RegressionSummary:
    """Lay out a title, the facts `left` and `right` side by side, the coefficients and notes.

    A table of variance `components` follows the coefficients, if there is one.
    """
    tables = [coefficients, components] if components else [coefficients]
    width = max(len(text_table(table, min_width=WIDTH)[0]) for table in tables)
    half = (width - 3) // 2
    halves = [
        text_table([(f"{label}:", value) for label, value in facts.items()], min_width=size)
        for facts, size in ((left, half), (right, width - 3 - half))
    ]
    facts = map("   ".join, zip_longest(*halves, fillvalue=" " * len(halves[0][0])))
    rule = "=" * width
    lines = [title.center(width), rule, *facts, rule]
    for table in tables:
        head, *body = text_table(table, min_width=width)
        lines += [head, "-" * width, *body, rule]
    lines += [textwrap.fill(note, width) for note in notes]
    found = RegressionSummary("\n".join(line.rstrip() for line in lines))
    pairs = [(*a, *b) for a, b in zip_longest(left.items(), right.items(), fillvalue=("", ""))]
    found._tables = html_table(pairs, "<><>", caption=title, has_header=False)
    for table in tables:
        found._tables += html_table(table, notes=notes if table is tables[-1] else ())
    return found
