"""Parsing a formula, with guards where formulaic would silently misread what the user meant.

Parsing costs far more than a small fit, so its results are cached. They depend on nothing but the
arguments of the cached functions, which are text, and they are immutable, since calls share them.
"""

import ast
import keyword
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from types import MappingProxyType
from typing import Any, NamedTuple

from pigcore._common.extras import require
from pigcore._common.input.source_table import SourceTable
from pigcore._common.warnings import DataWarning, warn

#: How many results each cache of formulas keeps.
CACHE_SIZE = 256
STRING = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_STAND_IN = re.compile(r"\b_column_\d+_\b")


class Symbol(NamedTuple):
    """A factor as it is written: a name, a piece of Python, or a literal number.

    In `code`, a column name that Python would misread is replaced by a stand-in identifier. `label`
    is the text as the user would write it. `variables` pairs each name that the code reads with the
    label of its column.
    """

    code: str
    label: str
    is_literal: bool
    variables: tuple[tuple[str, str], ...]


class Side(NamedTuple):
    """The response's part of a formula, or one of the right-hand parts between bars."""

    #: The factors of each term.
    terms: tuple[tuple[Symbol, ...], ...]
    text: str
    #: The labels of the factors that are not literal.
    labels: tuple[str, ...]


class Parsed(NamedTuple):
    """A parsed formula. Its `sides` begin with the response's."""

    sides: tuple[Side, ...]
    #: The factors that are not literal, and the labels of all the variables that they read.
    symbols: tuple[Symbol, ...]
    variables: frozenset[str]
    #: The column's label for each stand-in.
    labels: Mapping[str, str]


class _Scanned(NamedTuple):
    """What a formula's tokens show, before any table is consulted."""

    #: The formula with stand-ins, and the label for each of those.
    text: str
    labels: Mapping[str, str]
    warnings: tuple[str, ...]
    #: The pieces of Python that hold a ^.
    carets: tuple[str, ...]
    has_dot: bool


class _StandIns:
    """Identifiers for the column names that Python would misread. `labels` maps them back."""

    def __init__(self, labels: Mapping[str, str]) -> None:
        self.labels = dict(labels)
        self._names = {label: name for name, label in labels.items()}

    def name(self, label: str) -> str:
        """The label itself if Python reads it unchanged as an identifier, and else a stand-in.

        Python normalises some letters in identifiers, such as the micro sign to the Greek mu.
        """
        is_safe = label.isidentifier() and unicodedata.is_normalized("NFKC", label)
        if is_safe and not keyword.iskeyword(label):
            return label
        name = self._names.setdefault(label, f"_column_{len(self._names)}_")
        self.labels[name] = label
        return name

    def replace(self, found: re.Match[str]) -> str:
        quoted, bare = found.groups()
        if quoted is not None:
            return f" {self.name(quoted)} "
        return found[0] if bare is None or bare.isascii() else self.name(bare)

    def shown(self, code: str) -> str:
        """A factor's text as the user would write it."""
        if code in self.labels:
            return self.labels[code]
        return _STAND_IN.sub(self._quoted, code)

    def _quoted(self, found: re.Match[str]) -> str:
        label = self.labels.get(found[0], found[0])
        return label if label.isidentifier() else f"`{label}`"


@lru_cache(CACHE_SIZE)
def words_in(formula: str) -> tuple[frozenset[str], frozenset[str]]:
    """The words of a formula, and those of them that it calls."""
    return frozenset(re.findall(r"\w+", formula)), frozenset(re.findall(r"(\w+)\(", formula))


def parse(formula: str, table: SourceTable, reserved: Collection[Any], limit: int) -> Parsed:
    """Parse a formula that may have up to `limit` right-hand parts, separated by bars.

    The table decides only what each ^ means, and what a dot does: it stands for the columns that
    are not `reserved`.
    """
    require("formulaic", "formula")
    scanned = _scan(formula)
    for message in scanned.warnings:
        warn(message, DataWarning)
    powers = [code for code in scanned.carets if not _is_logical(code, scanned.labels, table)]
    listed = table.listed if scanned.has_dot else ()
    dotted = [str(label) for label in listed if label not in reserved]
    return _parse(formula, tuple(powers), tuple(dotted), limit)


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Make ValueErrors of formulaic's errors."""
    from formulaic.errors import FormulaicError

    try:
        yield
    except (FormulaicError, SyntaxError) as error:
        plain = re.sub(r"\x1b\[[\d;]*m", "", str(error))  # without a terminal's colours
        raise ValueError(f"The formula must be valid for data, but it is not: {plain}") from error


@lru_cache(CACHE_SIZE)
def _scan(formula: str) -> _Scanned:
    from formulaic.parser.algos.tokenize import tokenize

    stand_ins = _StandIns({})
    text = re.sub(rf"{STRING}|`([^`]+)`|([^\W\d]\w*)", stand_ins.replace, formula)
    with _plain_errors():
        tokens = [(token.kind.value, token.token) for token in tokenize(text)]
    _refuse_random_effects(tokens, formula)
    return _Scanned(
        text,
        MappingProxyType(stand_ins.labels),
        warnings=tuple(_lost_arithmetic([(kind, stand_ins.shown(code)) for kind, code in tokens])),
        carets=tuple(code for kind, code in tokens if kind == "python" and "^" in code),
        has_dot=any(code == "." or (kind == "operator" and "." in code) for kind, code in tokens),
    )


@lru_cache(CACHE_SIZE)
def _parse(formula: str, powers: tuple[str, ...], dotted: tuple[str, ...], limit: int) -> Parsed:
    """Parse a formula, given the code in which ^ is a power, and the columns for a dot."""
    from formulaic import Formula

    scanned = _scan(formula)
    text, stand_ins = scanned.text, _StandIns(scanned.labels)
    for code in powers:
        raised = re.sub(rf"{STRING}|\^", lambda m: "**" if m[0] == "^" else m[0], code)
        text = text.replace(code, raised)
    names = list(map(stand_ins.name, dotted))
    with _plain_errors():
        parsed = Formula(text, _context={"__formulaic_variables_available__": names})
    right = getattr(parsed, "rhs", ())
    right = right if isinstance(right, tuple) else (right,)
    if not 1 <= len(right) <= limit or isinstance(parsed.lhs, tuple):
        forms = ['"y ~ a + b"', '"y ~ a + b | c"', '"y ~ a + b | c | d"'][:limit]
        form = " or ".join(forms) + ', with no "|"' * (limit == 1)
        raise ValueError(f"formula must have the form {form}, but it is {formula!r}.")
    sides = tuple(_side(part, stand_ins) for part in (parsed.lhs, *right))
    each = (symbol for side in sides for term in side.terms for symbol in term)
    symbols = tuple(dict.fromkeys(symbol for symbol in each if not symbol.is_literal))
    variables = frozenset(label for symbol in symbols for _, label in symbol.variables)
    return Parsed(sides, symbols, variables, MappingProxyType(stand_ins.labels))


def _side(part: Any, stand_ins: _StandIns) -> Side:
    terms = tuple(tuple(_symbol(factor, stand_ins) for factor in term.factors) for term in part)
    labels = dict.fromkeys(s.label for term in terms for s in term if not s.is_literal)
    return Side(terms, " + ".join(map(term_label, terms)), tuple(labels))


def term_label(term: tuple[Symbol, ...]) -> str:
    return ":".join([symbol.label for symbol in term])


def _symbol(factor: Any, stand_ins: _StandIns) -> Symbol:
    """Describe one of formulaic's factors. Its variables are the names that it does not call.

    formulaic's `required_variables` will not do. It leaves out the argument of ``center(x)``, the
    operands of ``(a + b).abs()`` and a column named ``scale``.
    """
    code, method = factor.expr, factor.eval_method.value
    names = [code] if method == "lookup" else []
    if method == "python":
        nodes: list[Any] = list(ast.walk(ast.parse(code, mode="eval")))
        calls = [node for node in nodes if isinstance(node, ast.Call)]
        called = {call.func for call in calls}
        names = [n.id for n in nodes if isinstance(n, ast.Name) and n not in called]
        quoted = [call.args[0] for call in calls if getattr(call.func, "id", "") == "Q"]
        names += [n.value for n in quoted if isinstance(n, ast.Constant) and type(n.value) is str]
    variables = {name: stand_ins.labels.get(name, name) for name in names}
    return Symbol(code, stand_ins.shown(code), method == "literal", tuple(variables.items()))


def _is_logical(code: str, labels: Mapping[str, str], table: SourceTable) -> bool:
    """Whether each ^ joins truth values. Between numbers it is R's power, not exclusive or."""
    if (names := _caret_operands(code)) is None:
        return False
    wanted = {labels.get(name, name) for name in names}
    columns = table.read(table.among(wanted)).columns if wanted else {}
    return all(label in columns and columns[label].values.dtype == bool for label in wanted)


@lru_cache(CACHE_SIZE)
def _caret_operands(code: str) -> frozenset[str] | None:
    """The names that must hold truth values for each ^ to join such, or None if one never can."""
    names = set()

    def may_be_truth(node: Any) -> bool:
        if isinstance(node, ast.Name):
            names.add(node.id)
            return True
        if isinstance(getattr(node, "op", None), ast.BitAnd | ast.BitOr | ast.BitXor):
            return may_be_truth(node.left) and may_be_truth(node.right)
        if isinstance(node, ast.UnaryOp):
            return may_be_truth(node.operand)
        method = getattr(getattr(node, "func", None), "attr", "")
        return isinstance(node, ast.Compare) or method.startswith("is") or method == "between"

    with _plain_errors():
        nodes = ast.walk(ast.parse(code.strip(), mode="eval"))
    carets = [node for node in nodes if isinstance(getattr(node, "op", None), ast.BitXor)]
    return frozenset(names) if all(map(may_be_truth, carets)) else None


def _refuse_random_effects(tokens: list[tuple[str, str]], formula: str) -> None:
    depth = 0
    for kind, text in tokens:
        depth += (text in "([") - (text in ")]") if kind == "context" else 0
        if kind == "operator" and "|" in text and depth:
            raise ValueError(
                f"formula must have no random effects such as (1|g), which this model lacks, but "
                f"it is {formula!r}. For a complete IG response, use ig.MixedRegression. "
                "Otherwise write C(g), for an effect of each group."
            )


def _lost_arithmetic(tokens: list[tuple[str, str]]) -> Iterator[str]:
    """Warnings of arithmetic outside I(), where operators cross terms: x**2, x*x and 1/x are x."""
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
            yield (
                f"In a formula {written} is just {right if is_reciprocal else left}, since "
                f"operators there cross terms. For the arithmetic, write I({meant})."
            )
