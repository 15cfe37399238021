"""Warnings about columns that were typed or exported with a slip, and make too many levels."""

import re

from pigcore._common.input.table import Column
from pigcore._common.input.untidy import warn_if_untidy
from pigcore._common.warnings import DataWarning, warn
from pigcore._kernels.runtime.codes import count_codes

#: A number as people write it: with a sign or a unit, and any separators.
_NUMBER = re.compile(r"[\s$€£(<>+\-\u2212]*[.,]?\d[\d\s.,']*([eE][+-]?\d+)?[\s%€)]*")
_WHOLE = re.compile(r"-?\d+")


def warn_of_typos(column: Column, label: str, may_be_numbers: bool) -> None:
    """Warn of text that is nearly all numbers, or of levels that differ only by spaces or case.

    Text that is all whole numbers is taken for the names of groups, and gives no warning.
    """
    texts = [level for level in column.levels if isinstance(level, str)]
    if not texts:
        return
    counts = count_codes(column.values, len(column.levels)).tolist()
    rows = {str(level): count for level, count in zip(column.levels, counts, strict=True) if count}
    numbers = list(filter(_NUMBER.fullmatch, rows)) if may_be_numbers else []
    share = sum(map(rows.__getitem__, numbers)) / max(sum(counts), 1)
    if numbers and (share >= 0.9 or len(numbers) >= 0.8 * len(rows)):
        plain = set(numbers)
        odd = [text for text in rows if text not in plain]
        if odd := odd or [text for text in numbers if not _WHOLE.fullmatch(text)]:
            warn(
                f"{label!r} is nearly all numbers, but it holds text such as {odd[0]!r}, so it "
                f"makes a factor of {len(rows)} levels. Convert it, as with read_csv's na_values "
                "or decimal. If a factor is meant, put it in C().",
                DataWarning,
            )
            return
    warn_if_untidy(list(rows), f"{label!r} has levels", "level")
