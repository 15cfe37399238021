"""A regression along one of its variables, with the others held: the numbers behind its bands."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pigcore._common import validation as check
from pigcore._common.containers import as_floats
from pigcore._common.types import Floats
from pigcore._regression.design.design import Predictor

GRID_SIZE = 200
#: More curves than this cannot be told apart.
MAX_CURVES = 10


class Covariate(NamedTuple):
    """A variable's value in each fitted row. Only a numeric one has values between those."""

    values: Any
    is_numeric: bool

    def levels(self) -> tuple[Any, Any]:
        """The distinct values, sorted if they have an order, and each row's place among them."""
        if self.values.dtype != object:
            return np.unique(self.values, return_inverse=True)
        import pandas

        levels = pandas.Categorical(self.values)
        return np.asarray(levels.categories, object), levels.codes


class Bands(NamedTuple):
    """The fitted `centre` along a grid, which is a mean or a median, and two intervals."""

    centre: str
    line: Floats
    for_centre: Any
    for_response: Any


class Slices:
    """The variable `x` runs over a `grid`, `by` over its `levels`, and the rest are `held`."""

    def __init__(self, results: Any, x: Any, at: Any, by: Any) -> None:
        self.results, self.design = results, results._estimation.design
        self.covariates: dict[str, Covariate] = {}
        #: For each predictor that was given as a matrix, the variable in each column, or None.
        self.columns = {name: self._read(own) for name, own in self.design.predictors.items()}
        if not isinstance(at, Mapping | None) and not hasattr(at, "items"):
            raise TypeError(f"at must map names to values, but it is a {type(at).__name__}.")
        at = {} if at is None else dict(at.items())
        self.offset = self._offset(None if "offset" in self.covariates else at.pop("offset", None))
        for argument, names in {"x": [x], "by": [by], "Each key of at": at}.items():
            for name in (name for name in names if name is not None):
                check.choice(name, argument, tuple(self.covariates))
        self.x, self.by = self._chosen_x(x, at, by), by
        reach = check.finite(as_floats(at.pop(self.x, []), "at"), f"at[{self.x!r}]")
        span = np.append(self.covariates[self.x].values.astype(float), reach)
        self.grid = np.linspace(np.nanmin(span), np.nanmax(span), GRID_SIZE)
        self.levels = [None] if by is None else self._levels(at.pop(by, None))
        others = [name for name in self.covariates if name not in (self.x, by)]
        self.held = {name: at[name] if name in at else self._typical(name) for name in others}
        for name in (name for name, value in self.held.items() if np.ndim(value)):
            raise ValueError(
                f"at[{name!r}] must be one value, but it has {np.size(at[name])}. For a curve at "
                f"each, pass by={name!r} too."
            )

    def _read(self, predictor: Predictor) -> list[str | None]:
        """Add a predictor's variables to `covariates`. Equal columns are one variable."""
        if (formula := predictor.formula) is not None:
            if formula.data is None and formula.types:
                raise ValueError(
                    "prediction_bands needs the formula's data, but this fit was stored without "
                    "them. Make the model again."
                )
            for name in formula.types:
                column = formula.data.columns[name]
                readers = [f for f in formula.factors.values() if name in f.variables.values()]
                is_number = column.kind == "number" and column.values.dtype != bool
                is_numeric = is_number and not all(factor.levels for factor in readers)
                self.covariates[name] = Covariate(np.asarray(column.to_pandas()), is_numeric)
            return []
        names: list[str | None] = []
        for name, values in zip(predictor.names, predictor.columns.filled(), strict=True):
            known = (k for k, own in self.covariates.items() if np.array_equal(own.values, values))
            new = f"{predictor.name}-{name}" if name in self.covariates else name
            names.append(found := next(known, new) if np.ptp(values) else None)
            if found is not None:
                self.covariates[found] = Covariate(values, True)
        return names

    def _offset(self, given: Any) -> Any:
        fitted = self.design.mean.offset
        if given is None and fitted is not None and np.ptp(fitted):
            raise ValueError(
                "results must have the same offset in every row, or the means lie on no one line. "
                'Choose one, as in at={"offset": 0}.'
            )
        return fitted[0] if given is None and fitted is not None else given

    def _chosen_x(self, x: Any, at: dict[str, Any], by: Any) -> str:
        numeric = [name for name, own in self.covariates.items() if own.is_numeric and name != by]
        if x is not None:
            if x not in numeric:
                reason = "is also `by`" if x == by else "has levels. Pass it as `by`"
                raise ValueError(f"x must be a numeric variable of its own, but {x!r} {reason}.")
            return x
        free = numeric if len(numeric) == 1 else [name for name in numeric if name not in at]
        if len(free) != 1:
            raise ValueError(
                "results must come from a model of one numeric covariate, but its covariates are: "
                f"{', '.join(map(str, self.covariates)) or 'none':.300}. "
                f"{'Pass as x the one to draw along.' if numeric else 'Use mean_interval instead.'}"
            )
        return free[0]

    def _levels(self, given: Any) -> list[Any]:
        levels = self.covariates[self.by].levels()[0] if given is None else given
        levels = list(levels) if np.ndim(levels) else [levels]
        if not 0 < len(levels) <= MAX_CURVES:
            raise ValueError(
                f"by must have from 1 to {MAX_CURVES} levels, but {self.by!r} has {len(levels)}. "
                f"List those to draw, as in at={{{self.by!r}: [...]}}."
            )
        return levels

    def _typical(self, name: str) -> Any:
        """The mean of a number, or else the commonest level."""
        own = self.covariates[name]
        counts = self.design.response.counted(np.ones(len(own.values)))
        if own.is_numeric:
            is_known = ~np.isnan(own.values)
            return np.average(own.values[is_known], weights=counts[is_known])
        levels, places = own.levels()
        return levels[np.bincount(places[places >= 0], counts[places >= 0]).argmax()]

    def _rows(self, name: str, level: Any) -> Any:
        """The new rows of one predictor, as its `predict` takes them."""
        held = self.held | ({} if self.by is None else {self.by: level})
        table = {key: [value] * GRID_SIZE for key, value in held.items()} | {self.x: self.grid}
        predictor = self.design.predictors[name]
        if predictor.formula is not None:
            return table
        return np.column_stack(
            [
                np.full(GRID_SIZE, predictor.columns.column(j)[0]) if key is None else table[key]
                for j, key in enumerate(self.columns[name])
            ]
        )

    def bands(self, level: Any, confidence_level: float) -> Bands:
        """The curves for one of the `levels`. If the law has no mean, they are the median's."""
        results, design = self.results, self.design
        X, for_mean = self._rows("mean", level), {"offset": self.offset}
        for_response: dict[str, Any] = {}
        for name, own in design.predictors.items():
            if name != "mean" and own.names and own.argument in design.given:
                moves_mean = name in results._estimation.law.mean_predictors
                (for_mean if moves_mean else for_response)[own.argument] = self._rows(name, level)
        if (weights := design.response.variance_weights) is not None:
            for_response["weights"] = 1.0 if np.ptp(weights) else weights[0]
        for_response |= for_mean | {"confidence_level": confidence_level}
        for_new = results.prediction_interval(X, **for_response)
        line = np.asarray(results.predict(X, **for_mean))
        if np.isinf(line).all():
            median = results.quantile_interval(X, 0.5, **for_response)
            return Bands("median", np.asarray(median.estimate), median, for_new)
        for_centre = results.mean_interval(X, confidence_level=confidence_level, **for_mean)
        return Bands("mean", line, for_centre, for_new)
