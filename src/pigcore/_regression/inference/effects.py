"""Average marginal effects on the mean, with their gradients for the delta method."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from pigcore._common.types import Floats
from pigcore._common.warnings import DataWarning, warn
from pigcore._regression.design.algebra import block_diagonal
from pigcore._regression.design.design import Linear
from pigcore._regression.fitting.estimation import Estimation
from pigcore._regression.fitting.likelihood import Estimate
from pigcore._regression.fitting.limits import Limit
from pigcore._regression.formula.variables import Part, Variable

#: A row for each effect: its value, and then its derivative by every coefficient.
Effects = Floats
#: Shifts of a predictor are tried together, in blocks of about this many values.
BLOCK_SIZE = 2**16
#: Shifts this far from their centre could make a factor of the mean overflow when it does not.
MAX_RADIUS = 100


class Averages:
    """A fit's mean averaged over its rows, with derivatives by the coefficients.

    The coefficients are those of the predictors that the mean depends on. A formula's dropped
    columns are included, with the coefficient 0, so that an effect which depends on one can be
    detected.
    """

    def __init__(self, estimation: Estimation, estimate: Estimate) -> None:
        self.law, self.design, places = estimation.law, estimation.design, estimation.design.places
        self.weights = self.design.response.counted(
            np.full(len(self.design.response.y), 1 / estimation.nobs)
        )
        self.linear = estimation.linear(estimate)
        self.fitted_slopes = self._slopes(self.linear)
        self.fitted_curvatures = self.law.curvatures(self.linear)
        self.parts = {
            name: Part(self.design.predictors[name], estimate.coefficients[places[name]])
            for name in self.law.mean_predictors
        }

    def _effect(self, value: Floats | float, slopes: Linear, replaced: dict[str, Any]) -> Effects:
        """A row of `Effects`, from its value and its derivative by each row's predictors.

        For a predictor with changed columns, `replaced` has their indices and the derivatives by
        their coefficients, which replace those from the fitted columns.
        """
        gradients = {name: part.columns.products(slopes[name]) for name, part in self.parts.items()}
        for name, (places, derivatives) in replaced.items():
            gradients[name][places] = derivatives
        return np.concatenate([[value], *gradients.values()])

    def _slopes(self, linear: Linear) -> Linear:
        return {name: slope * self.weights for name, slope in self.law.slopes(linear).items()}

    def at(self, linear: Linear, changes: dict[str, Any]) -> Effects:
        """The average mean, after the terms of some columns are added to `linear`.

        `changes` has the indices and the values of those columns, for each predictor.
        """
        for name, (places, columns) in changes.items():
            linear = linear | {
                name: linear[name] + columns.combine(self.parts[name].coefficients[places])
            }
        slopes = self._slopes(linear)
        replaced = {
            k: (places, columns.products(slopes[k])) for k, (places, columns) in changes.items()
        }
        return self._effect(self.law.mean(linear) @ self.weights, slopes, replaced)

    def at_shifts(self, linear: Linear, name: str, shifts: Floats) -> Effects:
        """The average mean with each of `shifts` added to the predictor `name`.

        An extra last column holds the derivative by the shift. The results are smooth in the shift,
        so for many shifts they are interpolated by a Chebyshev series, if that converges.
        """

        def evaluate(points: Floats) -> Effects:
            step = max(BLOCK_SIZE // len(self.weights), 1)
            blocks = (points[start : start + step] for start in range(0, len(points), step))
            return np.concatenate([self._shifted(linear, name, block) for block in blocks])

        low, high = shifts.min(), shifts.max()
        centre, radius = high / 2 + low / 2, (high - low) / 2 or 1
        # A mean that is its own derivative is exponential, so a shift only multiplies it.
        if name == "mean" and self.law.link.mean is self.law.link.slope and radius < MAX_RADIUS:
            return np.exp(shifts - centre)[:, None] * evaluate(np.array([centre]))
        for degree in (d for d in (12, 24, 48) if 2 * d < len(shifts)):
            values = evaluate(centre + radius * (nodes := chebyshev.chebpts1(degree + 1)))
            series = np.linalg.solve(chebyshev.chebvander(nodes, degree), values)
            if np.all(
                np.abs(series[-2:, [0, -1]]) <= 1e-9 * np.abs(values[:, [0, -1]]).min(axis=0)
            ):
                return chebyshev.chebvander((shifts - centre) / radius, degree) @ series
        return evaluate(shifts)

    def _shifted(self, linear: Linear, name: str, shifts: Floats) -> Effects:
        """The rows of `at_shifts`, each computed from all the fitted rows."""
        moved = linear | {name: linear[name] + shifts[:, None]}
        slopes = self._slopes(moved)
        gradients = [part.columns.products(slopes[k]) for k, part in self.parts.items()]
        means, by_shift = self.law.mean(moved) @ self.weights, slopes[name].sum(axis=1)
        return np.concatenate([means[:, None], *gradients, by_shift[:, None]], axis=1)

    def along(self, shifts: dict[str, Any]) -> Effects:
        """The mean's average derivative, when the predictors change at the rates `shifts`."""
        slopes, curvatures = self.fitted_slopes, self.fitted_curvatures
        bends = {
            a: sum(curvatures[a][b] * shifts[b] for b in shifts) * self.weights for a in slopes
        }
        return self._effect(sum(np.sum(slopes[a] * shifts[a]) for a in shifts), bends, {})

    def derivative(self, rates: list[tuple[str, Any, Any]], offset_rate: float) -> Effects:
        """The mean's average derivative by a variable, from the derivatives of the columns.

        Each of `rates` is a predictor's name, the indices of some of its columns, and their
        derivatives by the variable. `offset_rate` is the offset's derivative.
        """
        shifts: dict[str, Any] = {"mean": offset_rate}
        for name, places, columns in rates:
            shift = columns.combine(self.parts[name].coefficients[places])
            shifts[name] = shifts.get(name, 0) + shift
        effect = self.along(shifts)
        for name, places, columns in rates:
            effect[self.start(name) + places] += columns.products(self.fitted_slopes[name])
        return effect

    def of_columns(self, rows: dict[tuple[str, int], int], count: int) -> Effects:
        """The effects of `count` variables, each of which is a column of one or more predictors.

        `rows` maps a predictor's name and the index of such a column to its variable's number. An
        effect is the sum, over the predictors, of a coefficient times the effect of a unit shift.
        """
        effects = np.zeros((count, 1 + sum(part.columns.width for part in self.parts.values())))
        names = {name for name, _ in rows}
        units = {name: (self.along({name: 1.0}), self.start(name)) for name in names}
        for (name, j), row in rows.items():
            unit, start = units[name]
            effects[row] += self.parts[name].coefficients[j] * unit
            effects[row, start + j] += unit[0]
        return effects

    def start(self, name: str) -> int:
        """Where a predictor's derivatives begin in a row of effects."""
        before = list(self.parts)[: list(self.parts).index(name)]
        return 1 + sum(self.parts[other].columns.width for other in before)


def average_effects(
    estimation: Estimation, estimate: Estimate
) -> tuple[tuple[str, ...], Floats, Floats]:
    """The names, the effects, and a row of derivatives by the coefficients for each."""
    averages, design = Averages(estimation, estimate), estimation.design
    found = list((_of_columns if design.mean.formula is None else _of_variables)(averages))
    names = tuple(name for own, _ in found for name in own)
    aliases = block_diagonal([part.aliases for part in averages.parts.values()])
    table = np.concatenate([np.empty((0, 1 + len(aliases))), *(effects for _, effects in found)])
    gradients = np.zeros((len(names), len(estimate.coefficients)))
    for name, part in averages.parts.items():
        gradients[:, design.places[name]] = table[:, averages.start(name) + part.kept]
    is_open = Limit(aliases, aliases[:, :0]).leaves_open(table[:, 1:])
    if estimate.limit is not None:
        is_open |= estimate.limit.leaves_open(gradients)
    if (is_open := is_open | np.isnan(gradients).any(axis=1)).any():
        warn(
            f"The effect of {', '.join(np.array(names)[is_open]):.300} is NaN, since it needs the "
            "mean where the fit gives none: in a cell with too few data, beyond a limit of the "
            "fit, or outside the link's domain.",
            DataWarning,
        )
    return names, np.where(is_open, np.nan, table[:, 0]), gradients


def _of_columns(averages: Averages) -> Iterator[tuple[list[str], Effects]]:
    """The effect of each column that varies, for a model without a formula.

    Columns of two predictors that hold the same values are one variable. They are recognised by
    their inner products with a fixed pseudo-random vector.
    """
    probe, places = np.sin(np.arange(len(averages.weights)) ** 2.0 + 1), {}
    names: list[str] = []
    known: dict[str, int] = {}
    for name, part in averages.parts.items():
        predictor = averages.design.predictors[name]
        keys = [f"{key:.11e}" for key in part.columns.products(probe).tolist()]
        for j in sorted(set(range(len(keys))) - {part.columns.constant}):
            if name == "mean" or keys[j] not in known:
                is_taken = name != "mean" and predictor.names[j] in averages.design.mean.names
                known[keys[j]] = len(names)
                names.append(f"{predictor.argument}-" * is_taken + predictor.names[j])
            places[name, j] = known[keys[j]]
    yield names, averages.of_columns(places, len(names))


def _of_variables(averages: Averages) -> Iterator[tuple[list[str], Effects]]:
    """The effects of each column of the data that the formulas read."""
    parts = {name: part for name, part in averages.parts.items() if part.formula is not None}
    offset = averages.design.sources.get("offset")
    # For each variable and each predictor that reads it, its bare column or None.
    columns: dict[str, dict[str, Any]] = {}
    for name, part in parts.items():
        for label in part.formula.types:
            columns.setdefault(label, {})[name] = part.bare_column(label)
    bare = [label for label, own in columns.items() if label != offset and None not in own.values()]
    rows = {place: row for row, label in enumerate(bare) for place in columns[label].items()}
    known = dict(zip(bare, averages.of_columns(rows, len(bare))[:, None], strict=True))
    for label in columns:
        if label in known:
            yield [label], known[label]
            continue
        variable = Variable(label, parts, label == offset)
        if (levels := variable.levels()) is not None:
            yield levels[0][1:], (means := _at_levels(averages, variable, levels[1]))[1:] - means[0]
            continue
        effect = averages.derivative(list(variable.rates()), float(variable.is_offset))
        effect[0] = effect[0] if variable.has_derivative() else np.nan
        yield [label], effect[None]


def _at_levels(averages: Averages, variable: Variable, rows: Any) -> Effects:
    """For each of `rows`, the average mean with the variable set everywhere to its value there."""
    linear, own = dict(averages.linear), variable.columns()
    for name, (places, columns) in own.items():
        linear[name] = linear[name] - columns.combine(averages.parts[name].coefficients[places])
    if variable.is_additive:
        ((name, (places, columns)),) = own.items()
        columns = columns.take_rows(rows)
        table = averages.at_shifts(
            linear, name, columns.combine(averages.parts[name].coefficients[places])
        )
        table[:, averages.start(name) + places] = columns.filled().T * table[:, -1:]
        return table[:, :-1]
    x = variable.column.values if variable.is_offset else np.zeros(len(averages.weights))
    return np.array(
        [
            averages.at(linear | {"mean": linear["mean"] + (x[row] - x)}, variable.columns(row))
            for row in rows
        ]
    )
