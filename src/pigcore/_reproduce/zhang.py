"""Zhang, Tables 3.1 to 3.3: the PIG tests of symmetry and of a mean.

Yun Zhang, "Hypothesis tests in the proportional inverse Gaussian distribution". The thesis
averages 10 samples a cell in Tables 3.1 and 3.3, and takes 1,000 in Table 3.2.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from pigcore import studies
from pigcore._reproduce._comparison import Cell, Comparison, Options, Printed, cell_from
from pigcore.studies._power import estimate_power, simulate_test
from pigcore.studies._table import tabulate

#: (theta1, theta2, n): the mean statistic and the mean p-value.
SYMMETRY = {
    (5, 5, 30): ("1.00365", "0.402789"),
    (5, 5, 50): ("1.269869", "0.337374"),
    (5, 5, 100): ("1.377354", "0.344165"),
    (5, 5, 500): ("0.627986", "0.576512"),
    (1, 0.5, 30): ("11.11526", "0.042894"),
    (1, 0.5, 50): ("22.12728", "5.95e-05"),
    (1, 0.5, 100): ("38.24866", "9.23e-09"),
    (1, 0.5, 500): ("221.0034", "3.48e-40"),
}
#: (theta1, theta2): the power at each of `SIZES`.
POWER = {
    (1, 0.5): ("0.947", "0.996", "1.000"),
    (0.6, 0.5): ("0.162", "0.234", "0.382"),
    (6, 5): ("0.437", "0.662", "0.915"),
}
SIZES = (30, 50, 100)
#: (eta0, n): the mean statistic and the mean p-value, when eta = 0.5 and phi = 10.
MEAN = {
    (0.3, 30): ("67.24819", "2.39e-16"),
    (0.3, 50): ("140.5696", "2.00e-32"),
    (0.3, 100): ("236.3922", "2.93e-53"),
    (0.45, 30): ("50.2693", "0.001979"),
    (0.45, 50): ("102.0867", "1.86e-22"),
    (0.45, 100): ("202.0562", "7.90e-43"),
    (0.48, 30): ("2.618474", "0.355645"),
    (0.48, 50): ("2.56266", "0.314923"),
    (0.48, 100): ("5.740138", "0.045279"),
    (0.5, 30): ("4.391624", "0.216629"),
    (0.5, 50): ("5.455161", "0.115371"),
    (0.5, 100): ("5.333357", "0.091281"),
}

WRONG_UPDATE = (
    "The thesis fits the null model with tau = (n/eta0) log(1/eta0 - 1) where tau = n/eta0 is "
    "right, and its code also leaves the weights out of a4. That fit misses the constrained "
    "maximum, which inflates every statistic in the table: where the null hypothesis holds "
    "(eta0 = 0.5), the mean should be near 1, not 5."
)
SKEWED = "A mean of tiny p-values is ruled by the largest, so those cells agree only weakly."
OUTLIERS = (
    "At theta = (1, 0.5), 3% of means of ten p-values reach the one printed for n = 30, though it "
    "is three standard errors out. Only 1 in 10,000 means of ten statistics reaches the one "
    "printed for n = 500; the thesis's early stopping does not explain it."
)


def _symmetry(theta1: float, theta2: float, n: int) -> dict[str, Any]:
    return {"test": "symmetry", "eta": theta1 / (theta1 + theta2), "phi": theta1 + theta2, "n": n}


def _averages(
    settings: list[dict[str, Any]],
    names: Sequence[str],
    printed: Mapping[Any, tuple[str, str]],
    options: Options,
    erratum: str | None = None,
) -> list[Cell]:
    table = studies.run(simulate_test, settings, **options.engine(full=10_000, quick=1000))
    return [
        cell_from(
            found,
            figure,
            table.n_replicates,
            row=dict(zip(names, key, strict=True)),
            column=column,
            printed=Printed(text, 10),
            erratum=erratum,
        )
        for found, (key, texts) in zip(table, printed.items(), strict=True)
        for figure, column, text in zip(
            ("statistic", "pvalue"), ("mean statistic", "mean p-value"), texts, strict=True
        )
    ]


def symmetry_table(options: Options) -> Comparison:
    settings = [_symmetry(*key) for key in SYMMETRY]
    cells = _averages(settings, ("theta1", "theta2", "n"), SYMMETRY, options)
    return Comparison("Table 3.1: the test of symmetry", cells, f"{SKEWED} {OUTLIERS}")


def power_table(options: Options) -> Comparison:
    places = [(*pair, n) for pair in POWER for n in SIZES]
    settings = [_symmetry(*place) for place in places]
    study = options.study(full=10_000, quick=1000)
    table = tabulate(estimate_power(study, settings, [0.05]), study.n_replicates)
    cells = [
        cell_from(
            found,
            "power",
            table.n_replicates,
            row={"theta1": theta1, "theta2": theta2},
            column=f"n = {n}",
            printed=Printed(POWER[theta1, theta2][SIZES.index(n)], 1000),
            is_rate=True,
        )
        for found, (theta1, theta2, n) in zip(table, places, strict=True)
    ]
    return Comparison("Table 3.2: the power of the test of symmetry at size 0.05", cells)


def mean_table(options: Options) -> Comparison:
    settings = [{"test": "mean", "eta": 0.5, "phi": 10, "eta0": eta0, "n": n} for eta0, n in MEAN]
    cells = _averages(settings, ("eta0", "n"), MEAN, options, WRONG_UPDATE)
    return Comparison("Table 3.3: the test of a mean, at eta = 0.5 and phi = 10", cells, SKEWED)


def reproduce(options: Options) -> list[Comparison]:
    return [symmetry_table(options), power_table(options), mean_table(options)]
