"""Parsing a formula, with guards where formulaic would silently misread what the user meant."""

import ast
import keyword
import re
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from pigcore._common.extras import require
from pigcore._common.input.source_table import SourceTable
from pigcore._common.warnings import DataWarning, warn

_STRING = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_STAND_IN = re.compile(r"\b_column_\d+_\b")


@contextmanager
def plain_errors(name: str) -> Iterator[None]:
    """Make ValueErrors of formulaic's errors."""
    errors = require("formulaic.errors", "formula")
    try:
        yield
    except (errors.FormulaicError, SyntaxError) as error:
        raise ValueError(f"The formula must be valid for {name}, but it is not: {error}") from error


class Parsed:
    """A parsed formula. `parts` has formulaic's terms for the response and each right-hand part.

    In those terms, a column name that Python would misread is replaced by a stand-in identifier.
    `labels` maps each stand-in back to the name.
    """

    def __init__(
        self, formula: str, table: SourceTable, reserved: Collection[Any], limit: int
    ) -> None:
        """Parse a formula that may have up to `limit` right-hand parts, separated by bars.

        A dot in the formula stands for the table's columns that are not `reserved`.
        """
        formulaic = require("formulaic", "formula")
        from formulaic.parser.algos.tokenize import tokenize

        self.labels: dict[str, str] = {}
        self._stand_ins: dict[str, str] = {}
        text = re.sub(rf"{_STRING}|`([^`]+)`|([^\W\d]\w*)", self._with_stand_in, formula)
        with plain_errors("data"):
            tokens = [(token.kind.value, token.token) for token in tokenize(text)]
            _refuse_random_effects(tokens, formula)
            _warn_of_lost_arithmetic([(kind, self.shown(token)) for kind, token in tokens])
            for kind, code in tokens:
                if kind == "python" and "^" in code and not self._is_logical(code, table):
                    powers = re.sub(rf"{_STRING}|\^", lambda m: "**" if m[0] == "^" else m[0], code)
                    text = text.replace(code, powers)
            listed = table.listed if any("." in t for k, t in tokens if k != "python") else []
            names = [self._stand_in(str(label)) for label in listed if label not in reserved]
            parsed = formulaic.Formula(text, _context={"__formulaic_variables_available__": names})
        sides = getattr(parsed, "rhs", ())
        sides = sides if isinstance(sides, tuple) else (sides,)
        if not 1 <= len(sides) <= limit or isinstance(parsed.lhs, tuple):
            forms = ['"y ~ a + b"', '"y ~ a + b | c"', '"y ~ a + b | c | d"'][:limit]
            form = " or ".join(forms) + ', with no "|"' * (limit == 1)
            raise ValueError(f"formula must have the form {form}, but it is {formula!r}.")
        self.parts = [list(part) for part in (parsed.lhs, *sides)]

    def _stand_in(self, label: str) -> str:
        """The label itself if Python reads it unchanged as an identifier, and else a stand-in.

        Python normalises some letters in identifiers, such as the micro sign to the Greek mu.
        """
        is_safe = label.isidentifier() and unicodedata.is_normalized("NFKC", label)
        if is_safe and not keyword.iskeyword(label):
            return label
        name = self._stand_ins.setdefault(label, f"_column_{len(self._stand_ins)}_")
        self.labels[name] = label
        return name

    def _with_stand_in(self, found: re.Match[str]) -> str:
        quoted, bare = found.groups()
        if quoted is not None:
            return f" {self._stand_in(quoted)} "
        return found[0] if bare is None or bare.isascii() else self._stand_in(bare)

    def shown(self, code: str) -> str:
        """A factor's text as the user would write it."""
        if code in self.labels:
            return self.labels[code]
        quoted = {k: v if v.isidentifier() else f"`{v}`" for k, v in self.labels.items()}
        return _STAND_IN.sub(lambda found: quoted.get(found[0], found[0]), code)

    def variables(self, factor: Any) -> dict[str, str]:
        """The names that a factor reads and does not call, each with its column's label.

        formulaic's `required_variables` will not do. It leaves out the argument of ``center(x)``,
        the operands of ``(a + b).abs()`` and a column named ``scale``.
        """
        names = [factor.expr] if factor.eval_method.value == "lookup" else []
        if factor.eval_method.value == "python":
            nodes: list[Any] = list(ast.walk(ast.parse(factor.expr, mode="eval")))
            calls = [node for node in nodes if isinstance(node, ast.Call)]
            called = {call.func for call in calls}
            names = [n.id for n in nodes if isinstance(n, ast.Name) and n not in called]
            quoted = [call.args[0] for call in calls if getattr(call.func, "id", "") == "Q"]
            names += [node.value for node in quoted if isinstance(node, ast.Constant)]
        return {name: self.labels.get(name, name) for name in names}

    def _is_logical(self, code: str, table: SourceTable) -> bool:
        """Whether each ^ joins truth values. Between numbers it is R's power, not exclusive or."""

        def is_truth(node: Any) -> bool:
            if isinstance(node, ast.Name):
                label = self.labels.get(node.id, node.id)
                columns = table.read([label]).columns if label in table.names else {}
                return any(column.values.dtype == bool for column in columns.values())
            if isinstance(getattr(node, "op", None), ast.BitAnd | ast.BitOr | ast.BitXor):
                return is_truth(node.left) and is_truth(node.right)
            if isinstance(node, ast.UnaryOp):
                return is_truth(node.operand)
            method = getattr(getattr(node, "func", None), "attr", "")
            return isinstance(node, ast.Compare) or method.startswith("is") or method == "between"

        nodes = ast.walk(ast.parse(code.strip(), mode="eval"))
        return all(is_truth(n) for n in nodes if isinstance(getattr(n, "op", None), ast.BitXor))


def _refuse_random_effects(tokens: list[tuple[str, str]], formula: str) -> None:
    depth = 0
    for kind, text in tokens:
        depth += (text in "([") - (text in ")]") if kind == "context" else 0
        if kind == "operator" and "|" in text and depth:
            raise ValueError(
                f"formula must have no random effects such as (1|g), which these models lack, but "
                f"it is {formula!r}. For an effect of each group, write C(g)."
            )


def _warn_of_lost_arithmetic(tokens: list[tuple[str, str]]) -> None:
    """Warn of arithmetic outside I(), where operators cross terms: x**2, x*x and 1/x are all x."""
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
