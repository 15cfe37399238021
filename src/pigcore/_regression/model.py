"""The base of the `Regression` classes."""

import sys
from typing import Any, ClassVar, Self

from pigcore._common.containers import is_pandas
from pigcore._common.input.source_table import SourceTable
from pigcore._common.stored import Stored
from pigcore._regression import docstrings, storage
from pigcore._regression.design.arrays import read_design
from pigcore._regression.design.design import Design
from pigcore._regression.fitting.estimation import Estimation
from pigcore._regression.fitting.law import ResponseLaw
from pigcore._regression.formula.reader import read_formula


class Model(Stored):
    """Checked data and a law, ready to fit. It keeps its own copy of the data."""

    _PARAMETERS = docstrings.MODEL
    _law_type: ClassVar[Any]
    #: The formula that the model was made from, if any.
    formula: str | None = None
    #: That formula's data, where `fit` can look up its `groups`. A pickle leaves it out.
    _table: SourceTable | None = None

    def __init__(self, law: ResponseLaw, y: Any, matrices: dict[str, Any], **options: Any) -> None:
        """Read and check the data. `from_formula` passes a finished `Design` as `y` instead."""
        design = y if type(y) is Design else read_design(law.layout, y, matrices, **options)
        self._estimation = Estimation(law, law.completed(design))
        self._estimation.likelihoods[0].refuse_perfect_fit()

    @classmethod
    def _from_formula(
        cls, formula: str, data: Any, law_options: dict[str, Any], nan_policy: str, **options: Any
    ) -> Any:
        """Make a model from a formula.

        `from_formula` must call this directly: the formula can use the variables of the user's
        code, which are looked up two stack frames above this one.
        """
        caller, layout = sys._getframe(2), cls._law_type(**law_options).layout
        table = SourceTable(dict(data) if type(data) is dict else data, "data")
        scopes = caller.f_globals, caller.f_locals
        design, _ = read_formula(formula, table, layout, options, nan_policy, scopes)
        make: Any = cls
        model = make(y=design, X=None, nan_policy=nan_policy, **law_options)
        if is_pandas(table.data):  # A slice is the cheapest shallow copy of a wide frame.
            table.data = table.data[:]
        model.formula, model._table = formula, table
        return model

    def _on(self, design: Design) -> Self:
        """This model for another response."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        other._estimation = self._estimation.on(self._estimation.law.completed(design))
        other._estimation.likelihoods[0].refuse_perfect_fit()
        return other

    def _as_data(self) -> dict[str, Any]:
        own = {name: v for name, v in vars(self).items() if name not in ("_table", "_estimation")}
        design = storage.design_as_data(self._estimation.design)
        return {"attributes": own, "law": self._estimation.law.options, "design": design}

    def _restore(self, data: dict[str, Any]) -> None:
        law = self._law_type(**data["law"])
        design = storage.restore_design(data["design"], law.layout)
        vars(self).update(data["attributes"], _estimation=Estimation(law, design))

    def _column(self, value: Any) -> Any:
        """The value given as `groups`, or if that is a string, the data's column of that name."""
        if not isinstance(value, str):
            return value
        if self._table is None:
            raise TypeError(
                f"groups must be a column of labels, but it is the name {value!r}, and the model "
                f"has no data frame. Pass data[{value!r}]."
            )
        return self._table.raw([value])[0][value]

    @property
    def link(self) -> str:
        """The name of the mean's link."""
        return self._estimation.law.link.name

    @property
    def rows_used(self) -> Any:
        """For each row given, whether it is used: it has no missing value, and some weight."""
        return self._estimation.design.used

    def _described(self) -> str:
        design = self._estimation.design
        return self.formula or f"{design.response.name} ~ {' + '.join(design.mean.names)}"

    def __repr__(self) -> str:
        law, design, terms = self._estimation.law, self._estimation.design, self._described()
        name = f"{law.name}.{type(self).__name__}"
        return f"<{name}: {terms}, {self.link} link, {len(design.response.y)} rows>"
