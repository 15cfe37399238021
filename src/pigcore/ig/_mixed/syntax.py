"""The random terms of a formula, in the notation of lme4.

See Bates, Mächler, Bolker and Walker, "Fitting linear mixed-effects models using lme4".
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from pigcore._regression.formula.syntax import CACHE_SIZE, STRING

_NAME = re.compile(
    r"\s*(?:(?:C|factor|as\.factor)\((?P<call>.+)\)|`(?P<quoted>[^`]+)`|(?P<bare>[\w.]+))\s*"
)


class WrittenTerm(NamedTuple):
    """``(columns | keys)``, where the groups are the combinations of the columns `keys`."""

    columns: str
    keys: tuple[str, ...]
    is_correlated: bool


def _outline(text: str) -> str:
    """The text with whatever is quoted, or is Python code in brackets, blanked out in place."""
    masked = re.sub(rf"{STRING}|`[^`]*`", lambda found: "_" * len(found[0]), text)
    outline, code_depth = [], 0
    for place, character in enumerate(masked):
        is_call = character == "(" and re.search(r"[\w\]]\s*$", masked[:place])
        if (character in "([{" and code_depth) or character in "[{" or is_call:
            code_depth += 1
        outline.append("_" if code_depth else character)
        if character in ")]}" and code_depth:
            code_depth -= 1
    return "".join(outline)


def _split(text: str, separators: str) -> list[tuple[str, str]]:
    """Split at the separators outside brackets. Each piece comes with the separator before it."""
    pieces, depth, start, before = [], 0, 0, ""
    for place, character in enumerate(_outline(text)):
        depth += (character == "(") - (character == ")")
        if character in separators and not depth:
            pieces.append((before, text[start:place].strip()))
            start, before = place + 1, character
    return [*pieces, (before, text[start:].strip())]


@lru_cache(CACHE_SIZE)
def split_formula(formula: str) -> tuple[str, tuple[WrittenTerm, ...]]:
    """The formula without its random terms, and those terms."""
    sides = [side for _, side in _split(formula, "~")]
    if len(sides) != 2 or not sides[0]:
        raise ValueError(f'formula must have the form "y ~ x + (1 | g)", but it is {formula!r}.')
    if len(_split(sides[1], "|")) > 1:
        raise ValueError(
            f'formula must have no "|" outside brackets, but it is {formula!r}. A mixed model '
            "has no "
            "submodel for the shape. For a random term, write (1 | g)."
        )
    fixed: list[str] = []
    terms: list[WrittenTerm] = []
    for sign, piece in _split(sides[1], "+-"):
        if "|" not in _outline(piece):
            fixed += [f"{sign} {piece}"] if piece else []
        else:
            terms += _read_term(sign, piece)
    if not terms:
        raise ValueError(
            f"formula must have a random term such as (1 | g), but it is {formula!r}. Without one, "
            "use ig.Regression."
        )
    return f"{sides[0]} ~ {' '.join(fixed).lstrip('+ ') or 1}", tuple(terms)


def _read_term(sign: str, piece: str) -> Iterator[WrittenTerm]:
    """A term with nested groups, ``a/b``, stands for one with ``a`` and one with ``a:b``."""
    parts = [part for _, part in _split(piece[1:-1], "|")] if piece[0] + piece[-1] == "()" else []
    is_valid = len(parts) in (2, 3) and parts[0] and not any(parts[1:-1]) and sign != "-"
    if not is_valid or any("|" in _outline(part) for part in parts):
        raise ValueError(
            f"A random term must be added on its own, as + (x | g) or + (x || g), but one is "
            f"{f'{sign} {piece}'.lstrip('+ ')!r}."
        )
    keys: tuple[str, ...] = ()
    for _, level in _split(parts[-1], "/"):
        keys += tuple(_column_name(key, piece) for _, key in _split(level, ":"))
        yield WrittenTerm(parts[0], tuple(dict.fromkeys(keys)), len(parts) == 2)


def _column_name(text: str, term: str) -> str:
    if not (found := _NAME.fullmatch(text)):
        raise ValueError(
            f"The groups of a random term must be names of columns, joined by : or /, but in "
            f"{term} there is {text!r}. Make it a column of the data, or write a term for "
            "each grouping."
        )
    return _column_name(found["call"], term) if found["call"] else found["quoted"] or found["bare"]
