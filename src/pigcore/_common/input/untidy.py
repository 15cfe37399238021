"""The warning for keys or levels that look alike, but were typed or exported in different ways."""

import unicodedata
from typing import Any

import numpy as np

from pigcore._common.input.contents import as_objects
from pigcore._common.warnings import DataWarning, warn
from pigcore._kernels.runtime.distinct import number_objects

_ASCII_BLANKS = dict.fromkeys(k for k in range(128) if chr(k).isspace())
_SEPARATOR = "\0"


def _without_blanks_or_case(text: str) -> str:
    if text.isascii():
        return text.translate(_ASCII_BLANKS).lower()
    # A zero-width space and a byte order mark are blank too, though Python does not split at them.
    return "".join(text.split()).replace("\u200b", "").replace("\ufeff", "").casefold()


def _tidied(text: str) -> str:
    return unicodedata.normalize("NFC", _without_blanks_or_case(text))


def warn_if_untidy(levels: list[Any], subject: str, noun: str) -> None:
    """Warn if two of some distinct levels differ only by spaces, case or the encoding of accents.

    The message starts with `subject`, as in "'site' has levels", and calls one of them a `noun`.
    """
    try:
        whole = _SEPARATOR.join(levels)  # One long text is tidied far sooner than many short ones.
    except TypeError:
        levels = [level for level in levels if isinstance(level, str)]
        whole = _SEPARATOR.join(levels)
    if (tidy := _tidied(whole)) == whole:
        return
    texts = tidy.split(_SEPARATOR)
    if len(texts) != len(levels):
        texts = list(map(_tidied, levels))
    codes, distinct = number_objects(as_objects(texts), None)
    if len(distinct) == len(levels):
        return
    place = int(np.argmax(codes != np.arange(len(codes))))
    first, second = str(levels[codes[place]]), str(levels[place])
    if _without_blanks_or_case(first) == _without_blanks_or_case(second):
        fault = f"spaces or letter case, such as {first!r} and {second!r}"
        remedy = "str.strip and str.lower"
    else:
        fault = f"how their accents are encoded, such as {first!a} and {second!a}"
        remedy = 'str.normalize("NFC")'
    warn(
        f"{subject} that differ only by {fault}, and each is fitted apart. If they are one {noun}, "
        f"tidy the column, as with {remedy}.",
        DataWarning,
    )
