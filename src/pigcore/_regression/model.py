"""The base of the `Regression` classes."""

import sys
from typing import Any

from pigcore._regression.design import read_design
from pigcore._regression.family import Family
from pigcore._regression.matrices import require_columns
from pigcore._regression.problem import Problem


class Model:
    """Checked data and a family, ready to fit. It keeps its own copy of the data."""

    #: The formula that the model was made from, if any.
    formula: str | None = None
    #: That formula's data, where `fit` can look up its `groups`. A pickle leaves it out.
    _data: Any = None

    def __init__(
        self,
        family: Family,
        y: Any,
        X: Any,
        precision: Any,
        weights: Any,
        offset: Any,
        nan_policy: str,
    ) -> None:
        design = read_design(y, X, precision, weights, offset, family.domain, nan_policy)
        self._problem = Problem(design, family)
        self._problem.refuse_perfect_fit()

    @classmethod
    def _from_formula(cls, formula: str, data: Any, options: dict[str, Any], *sides: str) -> Any:
        """For `from_formula` to call directly: its caller's names are visible in the formula."""
        from pigcore._regression.formula import evaluate
        from pigcore._regression.formula_data import as_frame

        data = as_frame(data, "data")
        caller = sys._getframe(2)
        arguments = evaluate(
            formula,
            data,
            {name: options.pop(name, None) for name in ("weights", "offset", "censored")},
            options["nan_policy"],
            {**caller.f_globals, **caller.f_locals},
            ("X", *sides),
        )
        model = cls(**options | arguments)
        model.formula, model._data = formula, data.copy(deep=False)
        return model

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_data"}

    def _column(self, value: Any) -> Any:
        """`groups`, or the column that it names."""
        if not isinstance(value, str):
            return value
        if self._data is None:
            raise TypeError(
                f"groups must be a column of labels, but it is the name {value!r}, and the model "
                f"has no data frame. Pass data[{value!r}]."
            )
        require_columns([value], self._data.columns, "data")
        return self._data[value]

    @property
    def link(self) -> str:
        """The name of the mean's link."""
        return self._problem.family.link

    @property
    def rows_used(self) -> Any:
        """For each row given, whether it is used: it has no missing value, and some weight."""
        return self._problem.design.used

    def __repr__(self) -> str:
        design = self._problem.design
        terms = self.formula or f"{design.response} ~ {' + '.join(design.mean.names)}"
        name = self._problem.family.law.split()[-1]
        return f"<{name}.Regression: {terms}, {self.link} link, {len(design.y)} rows>"
