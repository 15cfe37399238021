"""Reading a formula as its writer meant it, where formulaic would read it otherwise in silence."""

import ast
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pigcore._common.extras import require
from pigcore._common.warnings import DataWarning, warn

_QUOTED = r"""`.*?`|'.*?'|".*?\""""


@contextmanager
def plain_errors(name: str) -> Iterator[None]:
    """Make ValueErrors of formulaic's errors."""
    errors = require("formulaic.errors", "formula")
    try:
        with np.errstate(all="ignore"):
            yield
    except (errors.FormulaicError, errors.DataMismatchWarning, SyntaxError) as error:
        advice = (
            " For a category, write C(x)." if re.search(r"`(as\.)?factor\(", str(error)) else ""
        )
        raise ValueError(
            f"The formula must be valid for {name}, but it is not: {error}{advice}"
        ) from error


def parse(formula: str, frame: Any, max_sides: int) -> list[Any]:
    """The response, and then each part of the right side."""
    formulaic = require("formulaic", "formula")
    from formulaic.parser.algos.tokenize import tokenize

    with plain_errors("data"):
        tokens = [(token.kind.value, token.token) for token in tokenize(formula)]
        _refuse_random_effects(tokens, formula)
        _warn_of_lost_arithmetic(tokens)
        text = formula
        for kind, code in tokens:
            if kind == "python" and "^" in code and not _is_logical(code, frame):
                powers = re.sub(rf"{_QUOTED}|\^", lambda m: "**" if m[0] == "^" else m[0], code)
                text = text.replace(code, powers)
        available = {"__formulaic_variables_available__": list(frame.columns)}
        parsed = formulaic.Formula(text, _context=available)
    sides = getattr(parsed, "rhs", ())
    sides = sides if isinstance(sides, tuple) else (sides,)
    if not 1 <= len(sides) <= max_sides or isinstance(parsed.lhs, tuple):
        forms = ['"y ~ a + b"', '"y ~ a + b | c"', '"y ~ a + b | c | d"'][:max_sides]
        form = " or ".join(forms) + ', with no "|"' * (max_sides == 1)
        raise ValueError(f"formula must have the form {form}, but it is {formula!r}.")
    return [parsed.lhs, *sides]


def _refuse_random_effects(tokens: list[tuple[str, str]], formula: str) -> None:
    depth = 0
    for kind, text in tokens:
        depth += (text in "([") - (text in ")]") if kind == "context" else 0
        if kind == "operator" and "|" in text and depth:
            raise ValueError(
                f"formula must have no random effects such as (1|g), which these models lack, but "
                f"it is {formula!r}. For an effect of each group, write C(g)."
            )


def _is_logical(code: str, frame: Any) -> bool:
    """Whether each ^ joins truth values. Between numbers it is R's power, and not exclusive or."""
    names: dict[str, str] = {}

    def plain_name(found: re.Match[str]) -> str:
        names[f"_{len(names)}"] = found[1]
        return f"_{len(names) - 1}"

    def is_truth(node: ast.AST) -> bool:
        if isinstance(node, ast.Name):
            label = names.get(node.id, node.id)
            return label in frame.columns and frame[label].dtype.kind == "b"
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr | ast.BitXor):
            return is_truth(node.left) and is_truth(node.right)
        if isinstance(node, ast.UnaryOp):
            return is_truth(node.operand)
        method = getattr(getattr(node, "func", None), "attr", "")
        return isinstance(node, ast.Compare) or method.startswith("is") or method == "between"

    nodes = ast.walk(ast.parse(re.sub("`(.*?)`", plain_name, code).strip(), mode="eval"))
    return all(
        is_truth(node) for node in nodes if isinstance(getattr(node, "op", None), ast.BitXor)
    )


def _warn_of_lost_arithmetic(tokens: list[tuple[str, str]]) -> None:
    """Outside I(), operators cross terms: x**2 and x*x are x, and so is 1/x."""
    for k, (kind, operator) in enumerate(tokens[1:-1], 1):
        (left_kind, left), (right_kind, right) = tokens[k - 1], tokens[k + 1]
        if left == ")" and k > 2 and tokens[k - 3][1] == "(":
            left_kind, left = tokens[k - 2]
        is_power = operator in ("**", "^") and left_kind in ("name", "python") and left != "."
        is_square = operator in ("*", ":") and left == right and left_kind in ("name", "python")
        is_reciprocal = operator == "/" and left == "1" and right_kind in ("name", "python")
        if kind == "operator" and (is_power or is_square or is_reciprocal):
            written = f"{left}{operator}{right}"
            meant = f"{left}**2" if is_square else written.replace("^", "**")
            warn(
                f"In a formula {written} is just {right if is_reciprocal else left}, since "
                f"operators there cross terms. For the arithmetic, write I({meant}).",
                DataWarning,
            )


def factors_of(part: Any) -> list[Any]:
    return [factor for term in part for factor in term.factors]


def is_code(factor: Any) -> bool:
    return factor.eval_method.value == "python"


def names_in(part: Any) -> set[str]:
    """The names that one part of a formula reads: as a term, or in a term's code.

    formulaic's `required_variables` will not do. It leaves out the argument of ``center(x)``, the
    operands of ``(a + b).abs()`` and a column named ``scale``, and takes ``a.b`` for ``a``.
    """
    words = set()
    for factor in factors_of(part):
        if not is_code(factor):
            words.add(factor.expr)
            continue
        # Backticks, Q("name"), any other string (skipped), or a name that is not called or set.
        pattern = r"""`(.+?)`|\bQ\(['"](.+?)['"]\)|'.*?'|".*?"|(?<![.\w])(\w+)\b(?!\(|=[^=])"""
        words.update("".join(groups) for groups in re.findall(pattern, factor.expr))
    return words
