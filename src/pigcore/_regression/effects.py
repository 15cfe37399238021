"""Average marginal effects on the mean, with their gradients for the delta method."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pigcore._common.types import Floats
from pigcore._regression.algebra import Columns, as_dense
from pigcore._regression.design import ENDS
from pigcore._regression.family import Estimate
from pigcore._regression.matrices import Matrix
from pigcore._regression.problem import Problem

#: The submodels that move the mean, in the order in which their predictors are stacked.
STACK = ("mean", *ENDS)
#: An effect, followed by its derivative in each coefficient.
Effect = Floats


class Averages:
    """A fit's mean, averaged over its rows."""

    def __init__(self, problem: Problem, estimate: Estimate) -> None:
        self.design, self.family = problem.design, problem.family
        self.coefficients, self.places = estimate.coefficients, self.design.places
        self.parts = {k: m for k, m in self.design.submodels.items() if k in STACK}
        weights = self.design.weights if self.family.frequency_weights else None
        self.weights = (1 if weights is None else weights) / np.full(
            len(self.design.y), problem.nobs
        )
        self.slopes, self.curvatures = self._derivatives(
            self.design.predictors(self.coefficients)[0]
        )

    def _derivatives(self, linear: Floats) -> tuple[Floats, Floats]:
        slopes, curvatures = self.family.mean_derivatives(linear)
        if linear.ndim == 1:
            slopes, curvatures = slopes[None], curvatures[None, None]
        return slopes * self.weights, curvatures * self.weights

    def at(self, parts: dict[str, Any]) -> Effect:
        """The average mean, with some matrices replaced."""
        linear = replace(self.design, **parts).predictors(self.coefficients)[0]
        slopes, gradient = self._derivatives(linear)[0], np.zeros(len(self.coefficients))
        for name, matrix in (self.parts | parts).items():
            gradient[self.places[name]] = matrix.columns @ slopes[STACK.index(name)]
        return np.append(self.family.mean(linear) @ self.weights, gradient)

    def derivative(self, rates: dict[str, Columns]) -> Effect:
        """The average derivative, when the columns of some submodels change at these rates."""
        shifts, gradient = np.zeros_like(self.slopes), np.zeros(len(self.coefficients))
        for name, rate in rates.items():
            shifts[STACK.index(name)] = self.coefficients[self.places[name]] @ rate
            gradient[self.places[name]] = rate @ self.slopes[STACK.index(name)]
        slope_shifts = np.einsum("abi,bi->ai", self.curvatures, shifts)
        for name, matrix in self.parts.items():
            gradient[self.places[name]] += matrix.columns @ slope_shifts[STACK.index(name)]
        return np.append(np.vdot(self.slopes, shifts), gradient)


def average_effects(problem: Problem, estimate: Estimate) -> tuple[tuple[str, ...], Floats, Floats]:
    """The names, the effects, and a row of derivatives by the coefficients for each."""
    has_formula = problem.design.mean.encode is not None
    found = dict((_of_variables if has_formula else _of_columns)(Averages(problem, estimate)))
    table = np.reshape(list(found.values()), (len(found), 1 + problem.size))
    return tuple(found), table[:, 0], table[:, 1:]


def _of_columns(averages: Averages) -> Iterator[tuple[str, Effect]]:
    """Columns of two submodels that hold the same values are one variable."""
    from scipy.sparse import coo_array

    variables: dict[int, tuple[str, dict[str, int]]] = {}
    for submodel, matrix in averages.parts.items():
        for j, name in enumerate(matrix.names):
            if np.ptp(column := matrix.column(j)):
                is_taken = submodel != "mean" and name in averages.design.mean.names
                label = f"inflation-{name}" if is_taken else name
                variables.setdefault(hash(column.tobytes()), (label, {}))[1][submodel] = j
    n = len(averages.weights)
    for label, places in variables.values():
        rates = {
            name: coo_array(
                (np.ones(n), (np.full(n, j), np.arange(n))), (len(averages.parts[name]), n)
            )
            for name, j in places.items()
        }
        yield label, averages.derivative({name: rate.tocsr() for name, rate in rates.items()})


def _of_variables(averages: Averages) -> Iterator[tuple[str, Effect]]:
    encoders: dict[str, Any] = {k: m.encode for k, m in averages.parts.items() if m.encode}
    if encoders["mean"].data is None:
        raise ValueError(
            "marginal_effects needs the formula's data, but this fit was stored without them. "
            "Make the model again."
        )
    for variable in dict.fromkeys(name for e in encoders.values() for name in e.variables):
        readers = {name: e for name, e in encoders.items() if variable in e.variables}
        column = next(iter(readers.values())).data[variable]
        levels = _levels(column, readers.values())
        if levels is None:
            rates = {name: _rates(encoder, variable) for name, encoder in readers.items()}
            is_smooth = any(rate.any() for rate in rates.values())
            yield variable, averages.derivative(rates) * (1 if is_smooth else math.nan)
            continue
        reference, *others = (
            averages.at({name: _with(e, variable, level) for name, e in readers.items()})
            for level in levels
        )
        for level, other in zip(levels[1:], others, strict=True):
            yield (
                variable if column.dtype.kind == "b" else f"{variable}[T.{level}]",
                other - reference,
            )


def _levels(column: Any, encoders: Any) -> list[Any] | None:
    """Those of a category, with the reference first. None for a number."""
    name = re.escape(str(column.name))
    for encoder in encoders:
        for factor, state in encoder.spec.factor_contrasts.items():
            if re.fullmatch(rf"{name}|C\(\s*`?{name}`?\s*[,)].*", factor.expr):
                base, seen = getattr(state.contrasts, "base", None), set(column)
                levels = [level for level in state.levels if level in seen]
                return sorted(levels, key=lambda level: level != base)
    return None if column.dtype.kind in "fiu" else column.drop_duplicates().sort_values().tolist()


def _with(encoder: Any, variable: str, values: Any) -> Matrix:
    data = encoder.data.copy(deep=False)
    data[variable] = values
    return encoder(data, "omit")


def _rates(encoder: Any, variable: str) -> Floats:
    """The columns' derivatives, by differences inside the data's range. A jump adds nothing."""
    x = encoder.data[variable].to_numpy(float)
    step = np.full(len(x), 1e-5 * (x.std() or 1))
    if x.min() > 0:  # A term may be a logarithm.
        step = np.minimum(step, 1e-4 * x)
    middle = np.clip(x, x.min() + 1.5 * step, x.max() - 1.5 * step)
    points = middle - step, middle, middle + step
    below, here, above = (as_dense(_with(encoder, variable, at).columns) for at in points)
    left, right = (here - below) / (middle - points[0]), (above - here) / (points[2] - middle)
    smaller = np.where(np.abs(left) < np.abs(right), left, right)
    return np.where(np.abs(left - right) <= np.abs(smaller), (left + right) / 2, smaller)
