"""Running the Python code in a formula, which is compiled once.

formulaic's stateful transforms, such as ``center``, keep what they learn from the fitted rows in a
dictionary that they are passed. Only when the code runs is it known which functions those are, so
the compiled code hands every function that it calls to `_BIND` first.
"""

import ast
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cache, lru_cache, partial
from types import CodeType
from typing import Any

import numpy as np

from pigcore._common.extras import require
from pigcore._regression.formula.syntax import CACHE_SIZE

_BIND = "__bind_state__"
#: formulaic's functions that work on each value alone, and treat an array as they do a Series.
_ELEMENTWISE = frozenset({"I", "log", "log2", "log10", "exp", "exp2"})
_ARITHMETIC = ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.UAdd, ast.USub


def evaluate(
    code: str, data: Mapping[str, Any], context: Mapping[str, Any], state: dict[str, Any]
) -> Any:
    """The value of `code`, whose names are sought in `data`, `context` and formulaic's transforms.

    `state` has an entry for each call of a stateful transform, under that call's text.
    """
    transforms = require("formulaic.transforms", "formula").TRANSFORMS

    def bind(function: Any, call: str) -> Any:
        if not getattr(function, "__is_stateful_transform__", False):
            return function
        from formulaic.utils.layered_mapping import LayeredMapping

        return partial(
            function,
            _context=LayeredMapping(LayeredMapping(data, name="data"), context, transforms),
            _metadata=None,
            _state=state.setdefault(call, {}),
            _spec=model_spec("numpy"),
        )

    compiled, aliases = _compile(code)
    scope = {**transforms, **context, **data}
    for alias, name in aliases:
        if name in scope:
            scope[alias] = scope[name]
    with np.errstate(all="ignore"):
        return eval(compiled, {_BIND: bind}, scope)


def is_arithmetic(code: str, columns: Collection[str], context: Mapping[str, Any]) -> bool:
    """Whether `code` is plain arithmetic on the `columns`, such as ``log(x)`` or ``I(x**2)``.

    Such code cannot tell an array of floats from a Series, which is many times slower.
    """
    if (names := _arithmetic_names(code)) is None:
        return False
    operands, functions = names
    is_hidden = (name in columns or context.get(name, np) is not np for name in functions)
    return operands.issubset(columns) and not any(is_hidden)


@lru_cache(CACHE_SIZE)
def _arithmetic_names(code: str) -> tuple[frozenset[str], frozenset[str]] | None:
    """The names that plain arithmetic reads, and those that it calls through. Else None."""
    operands, functions = set(), set()

    def is_plain(node: ast.AST) -> bool:
        match node:
            case ast.Name(name):
                operands.add(name)
                return True
            case ast.Constant(value):
                return type(value) in (int, float)
            case ast.BinOp(left, operator, right):
                return isinstance(operator, _ARITHMETIC) and is_plain(left) and is_plain(right)
            case ast.UnaryOp(sign, operand):
                return isinstance(sign, _ARITHMETIC) and is_plain(operand)
            case ast.Call(ast.Name(name), [argument], []):
                functions.add(name)
                return name in _ELEMENTWISE and is_plain(argument)
            case ast.Call(ast.Attribute(ast.Name("np"), name), [argument], []):
                functions.add("np")
                return isinstance(vars(np).get(name), np.ufunc) and is_plain(argument)
        return False

    with suppress(SyntaxError):  # which `evaluate` reports
        if is_plain(ast.parse(code, mode="eval").body):
            return frozenset(operands), frozenset(functions)
    return None


@cache
def model_spec(output: str) -> Any:
    """The options that formulaic's transforms and encoders take."""
    return require("formulaic", "formula").ModelSpec(formula=[], output=output)


@lru_cache(CACHE_SIZE)
def _compile(code: str) -> tuple[CodeType, tuple[tuple[str, str], ...]]:
    """The compiled code, and pairs of an identifier and the name in backticks that it replaces."""
    from formulaic.utils.code import format_expr, sanitize_variable_names

    aliases: dict[str, str] = {}
    taken = dict.fromkeys(re.findall(r"\w+", code))
    tree = ast.parse(sanitize_variable_names(code, taken, aliases), mode="eval")
    calls = {node: format_expr(node) for node in ast.walk(tree) if isinstance(node, ast.Call)}
    for call, text in calls.items():
        call.func = ast.Call(ast.Name(_BIND, ast.Load()), [call.func, ast.Constant(text)], [])
    return compile(ast.fix_missing_locations(tree), "", "eval"), tuple(aliases.items())
