"""Wald's test of linear restrictions on a regression's coefficients."""

import math
import re
from typing import Any

import numpy as np

from pigcore._common import validation as check
from pigcore._common.inference import special
from pigcore._common.input.labels import align, axes_of
from pigcore._common.input.source_table import require_columns
from pigcore._common.output.results import SignificanceResult
from pigcore._common.types import Batched, Floats
from pigcore._regression.design.design import Design
from pigcore._regression.inference.nested import find_columns

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"


def restriction_test(gaps: Floats, roots: Floats, df: float) -> SignificanceResult:
    """Test whether some estimated `gaps` are 0. Their covariance is ``roots @ roots.T``."""
    errors, count = np.linalg.norm(roots, axis=1), len(gaps)
    statistic: Batched = math.nan
    if not np.isnan(errors).any():
        errors[errors == 0] = 1
        directions, sizes, _ = np.linalg.svd(roots / errors[:, None], full_matrices=False)
        if (rank := np.count_nonzero(sizes > 1e-12)) < count:
            raise ValueError(
                f"R must have independent restrictions, fewer than any clusters, but the "
                f"covariance of its {count} has rank {rank}. Drop some."
            )
        statistic = float(np.sum((gaps / errors @ directions / sizes) ** 2))
    if math.isinf(df):
        return SignificanceResult(statistic, count, special.chdtrc(count, statistic))
    ratio = statistic / count
    return SignificanceResult(ratio, (count, df), special.fdtrc(count, df, ratio))


def read_restrictions(
    design: Design, names: tuple[str, ...], R: Any, q: Any
) -> tuple[Floats, Floats]:
    """Read `R` and `q` as a matrix with a column for each of `names`, and its right-hand side."""
    constants: Any = 0.0
    texts, axes = [R] if isinstance(R, str) else R, axes_of(R)
    if np.ndim(texts) == 1 and len(texts) and all(isinstance(text, str) for text in texts):
        try:
            places = find_columns(design, names, texts)
            R, axes = np.eye(len(names))[places], (([names[j] for j in places], None), (None, None))
        except ValueError:
            if not all("=" in text for text in texts):
                raise
            (R, constants), axes = _equations(", ".join(texts), names), ()
    if len(axes) == 2:
        (q,), _ = align({"q": q}, axes[:1])
    matrix, labels = np.atleast_2d(check.finite(R, "R")), axes[-1][0] if axes else None
    if labels is not None and any(isinstance(label, str) for label in labels):
        require_columns(list(labels), names, "the model")
        matrix = matrix @ np.equal.outer(np.array(labels, dtype=object), names)
    if matrix.ndim != 2 or matrix.shape[1] != len(names) or not len(matrix):
        raise ValueError(
            f"R must have a row for each restriction and a column for each of the {len(names)} "
            f"parameters ({', '.join(names):.300}), but it has shape {matrix.shape}."
        )
    values = check.finite(q, "q")
    check.broadcast({"q": values.shape}, (len(matrix),), "be one number or one for each row of R")
    return matrix, values + constants


def _equations(text: str, names: tuple[str, ...]) -> tuple[Floats, Floats]:
    """Turn linear equations in the coefficients' names into a matrix R and a right-hand side.

    Each side is evaluated with each name replaced by the imaginary unit times its unit vector. The
    real part is then the constant, and the imaginary part the row of R. The vectors have one more
    coordinate, in which every name has a different nonzero value: the result there shows whether
    the equation is linear.
    """
    known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    token = re.compile(rf"\s*(?:`({known})`|({known})(?![\w.\[])|({_NUMBER})|(==|[-+*/(),=]))\s*")
    generic, units = np.sqrt(np.pi + np.arange(len(names))), []
    code, position = "", 0
    while found := token.match(text.replace("\u2212", "-"), position):
        name, position = found[1] or found[2], found.end()
        if name:
            units.append(1j * np.append(np.equal(name, names), generic[names.index(name)]))
        code += (
            f" units[{len(units) - 1}] "
            if name
            else f" {float(found[3])} "
            if found[3]
            else found[4][0]
        )
    try:
        with np.errstate(all="ignore"):
            sides = [
                [
                    eval(side, {"units": units}) + 0j * np.append(generic, 0)
                    for side in part.split("=")
                ]
                for part in code.split(",")
            ]
        rows = np.array(
            [left - right for left, right in (pair + [0] * (len(pair) == 1) for pair in sides)]
        )
        is_linear = np.allclose(rows.real, rows.real[:, :1], 1e-12, 0)
        is_linear &= np.allclose(rows.imag[:, :-1] @ generic, rows.imag[:, -1], 1e-6, 0)
    except (ArithmeticError, NameError, SyntaxError, TypeError, ValueError):
        is_linear = False
    if position < len(text) or not is_linear:
        raise ValueError(
            f"R must be linear equations in {', '.join(names):.300}, but it is {text!r}."
        )
    return rows.imag[:, :-1], -rows.real[:, 0]
