"""formulaic's evaluation of terms, with each factor checked before it is encoded.

formulaic only warns of an unseen category, and to catch a warning takes a filter, which all the
threads of a process share.
"""

from collections.abc import Mapping
from typing import Any

import pandas
from formulaic.materializers import PandasMaterializer
from formulaic.materializers.types import FactorValues
from interface_meta import override

from pigcore._common.input.labels import differ_altogether
from pigcore._regression.formula_syntax import plain_errors

_TIMES = ("date", "time", "period")


class Materializer(PandasMaterializer):
    name: str
    levels: dict[str, Any]

    @override
    def _evaluate(self, expr: str, metadata: Any, spec: Any) -> Any:
        """Code may bring in a Series from outside the data, which formulaic pairs by position."""
        value, variables = super()._evaluate(expr, metadata, spec)
        plain, index = getattr(value, "__wrapped__", value), self.data.index
        if isinstance(plain, pandas.Series | pandas.DataFrame) and not (
            plain.index.equals(index) or differ_altogether(plain.index, index)
        ):
            if not (plain.index.is_unique and index.isin(plain.index).all()):
                if plain.index.equals(pandas.RangeIndex(len(index))):  # made from a bare array
                    return value, variables
                raise ValueError("Its values must have the index of the data. Make it a column.")
            aligned = plain.loc[index]
            if isinstance(value, FactorValues):
                aligned = FactorValues(aligned, metadata=value.__formulaic_metadata__)
            return aligned, variables
        return value, variables

    @override
    def _evaluate_factor(self, factor: Any, spec: Any, drop_rows: Any) -> Any:
        found = super()._evaluate_factor(factor, spec, drop_rows)
        values = found.values.__wrapped__
        if found.metadata.encoder is None and getattr(values, "ndim", 0) == 1:
            kind = pandas.api.types.infer_dtype(values)
            if kind.startswith(_TIMES):
                raise TypeError(
                    f"{self.name}[{factor.expr!r}] must hold numbers or categories, but it holds "
                    f"{kind}. Convert it to a number, such as the days since a start."
                )
        self.require_known(factor.expr)
        return found

    def require_known(self, expr: str) -> None:
        known = self.levels.get(expr)
        if known is not None:
            values = pandas.Series(self.factor_cache[expr].values.__wrapped__)
            if unseen := set(values.unique().tolist()).difference(known):
                raise ValueError(
                    f"{self.name} must hold only categories that the model knows, but it has the "
                    f"unseen {unseen}. Drop or recode those rows. The fit saw {expr}: "
                    f"{', '.join(map(str, known)):.200}."
                )


def _levels(spec: Any) -> dict[str, Any]:
    return {expr: state.get("categories") for expr, (_, state) in spec.encoder_state.items()}


def materialize(spec: Any, data: Any, context: Mapping[str, Any], name: str, **options: Any) -> Any:
    """The columns of one part of a formula, or of the `model_spec` that an earlier call gave."""
    materializer, is_fitted = Materializer(data, context=context), hasattr(spec, "encoder_state")
    materializer.name, materializer.levels = name, _levels(spec) if is_fitted else {}
    with plain_errors(name):
        values = materializer.get_model_matrix(spec, **options)
    if not is_fitted:  # The formula itself may name the levels.
        materializer.levels = _levels(values.model_spec)
        for expr in materializer.levels:
            if "levels" in expr:
                materializer.require_known(expr)
    return values
