"""Running the Python code in a formula, which is compiled once.

formulaic's stateful transforms, such as ``center``, keep what they learn from the fitted rows in a
dictionary that they are passed. Only when the code runs is it known which functions those are, so
the compiled code hands every function that it calls to `_BIND` first.
"""

import ast
import re
from collections.abc import Mapping
from functools import cache, lru_cache, partial
from types import CodeType
from typing import Any

import numpy as np

from pigcore._common.extras import require
from pigcore._regression.formula.syntax import CACHE_SIZE

_BIND = "__bind_state__"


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
    scope.update((alias, scope[name]) for alias, name in aliases if name in scope)
    with np.errstate(all="ignore"):
        return eval(compiled, {_BIND: bind}, scope)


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
