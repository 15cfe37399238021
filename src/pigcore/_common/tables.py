"""Tables as text."""

from collections.abc import Sequence


def text_table(rows: Sequence[Sequence[str]], align: str = "<>", min_width: int = 0) -> list[str]:
    """The lines of a table, with its columns spaced out to fill `min_width`.

    `align` has "<" (left) or ">" (right) for each column; its last sign holds for any that remain.
    """
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    gaps = max(len(widths) - 1, 1)
    gap, extra = divmod(max(min_width - sum(widths), 2 * gaps), gaps)
    widths[0] += extra
    signs = align.ljust(len(widths), align[-1])
    formats = [f"{{:{sign}{width}}}" for sign, width in zip(signs, widths, strict=True)]
    return [(" " * gap).join(formats).format(*row).rstrip() for row in rows]
