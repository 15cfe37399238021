"""The tests' own assertions must be able to fail."""

import ast
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_rate


@pytest.mark.parametrize(("hit", "expected"), [(True, 0.95), (False, 0.05)])
def test_a_band_that_reaches_an_end_is_refused(hit, expected):
    with pytest.raises(AssertionError, match="too few trials"):
        assert_rate(np.full(250, hit), expected)
    with pytest.raises(AssertionError):
        assert_rate(np.full(2500, hit), expected)


def test_every_relative_tolerance_sets_the_absolute_one():
    """pytest.approx otherwise allows an absolute error of 1e-12 as well."""
    loose = [
        f"{path.name}:{node.lineno}"
        for path in Path(__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call)
        and getattr(node.func, "attr", "") == "approx"
        and {keyword.arg for keyword in node.keywords} & {"rel", "abs"} == {"rel"}
    ]
    assert loose == []
