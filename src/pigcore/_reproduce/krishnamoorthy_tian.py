"""Krishnamoorthy and Tian, Tables 1 and 2: the coverage of intervals for a ratio of IG means.

"Inferences on the difference and ratio of the means of two inverse Gaussian distributions". The
paper takes 2,500 samples a cell and simulates each generalized interval; ours are by quadrature.
"""

from pigcore import studies
from pigcore._reproduce._comparison import Comparison, Options, Printed, cell_from
from pigcore.studies._two_samples import estimate_coverage

#: The paper's replicates for each cell. It quotes its "mlr" column from Tian and Wilding without
#: their number of replicates, so the same number is assumed there.
PRINTED_REPLICATES = 2500

#: Table 1 prints a coverage of 0.95 everywhere except at these (n, n2, mu2, lam, method).
NOT_NOMINAL = {
    (5, 5, 2, 1, "mlr"): "0.91",
    (5, 5, 2, 2, "mlr"): "0.94",
    (5, 5, 5, 1, "mlr"): "0.93",
    (5, 5, 5, 1, "gpq"): "0.94",
}
LEVELS = (0.90, 0.95, 0.99)
#: Table 2. (n, lam/mu, lam2/mu2): the coverage at each of `LEVELS`.
BY_SHAPE = {
    (5, 0.2, 0.2): "0.86 0.89 0.94",
    (5, 0.2, 0.5): "0.89 0.92 0.95",
    (5, 0.4, 0.5): "0.90 0.94 0.96",
    (5, 1, 2): "0.90 0.96 0.99",
    (5, 1, 4): "0.91 0.95 0.99",
    (10, 0.2, 0.2): "0.89 0.93 0.96",
    (10, 0.2, 0.5): "0.90 0.95 0.98",
    (10, 0.4, 0.5): "0.90 0.95 0.99",
    (10, 1, 2): "0.90 0.96 0.99",
    (10, 1, 4): "0.91 0.95 0.99",
    (20, 0.2, 0.2): "0.90 0.95 0.99",
    (20, 0.2, 0.5): "0.90 0.95 0.99",
    (20, 0.4, 0.5): "0.90 0.95 0.99",
    (20, 1, 2): "0.90 0.95 0.99",
    (20, 1, 4): "0.90 0.95 0.99",
    (30, 0.1, 0.1): "0.90 0.94 0.99",
    (30, 0.1, 1): "0.90 0.95 0.99",
    (30, 0.4, 2): "0.90 0.95 0.99",
    (30, 0.1, 9): "0.90 0.95 0.99",
    (30, 2, 3): "0.90 0.95 0.99",
}

CONSERVATIVE = (
    "In the smallest samples the generalized interval, as the paper defines it, covers more often "
    "than its level. That holds however the chance that both pivots are infinite is counted."
)
QUOTED = (
    "The paper quotes its figures for the modified likelihood ratio from Tian and Wilding. We do "
    "not find that interval liberal at n = n2 = 5: it is the unmodified one that covers 0.91 there."
)


def methods_table(options: Options) -> Comparison:
    settings = [
        {"n": n, "n2": n2} | law
        for n, n2 in [(5, 5), (10, 5), (10, 10)]
        for law in studies.grid(mu=1, mu2=[2, 5], lam=[1, 2, 5], lam2=1)
    ]
    intervals = studies.grid(contrast="ratio", method=["mlr", "gpq"], n_resamples=None)
    table = estimate_coverage(options.study(full=10_000, quick=400), settings, intervals, {}, False)
    cells = []
    for found in table:
        place = tuple(found[name] for name in ("n", "n2", "mu2", "lam", "method"))
        cell = cell_from(
            found,
            "coverage",
            table.n_replicates,
            row=("n", "n2", "mu", "mu2", "lam", "lam2"),
            column=found["method"],
            printed=Printed(NOT_NOMINAL.get(place, "0.95"), PRINTED_REPLICATES),
            is_rate=True,
            erratum=CONSERVATIVE if (found["n"], found["method"]) == (5, "gpq") else None,
        )
        cells.append(cell)
    title = "Table 1: modified likelihood ratio and generalized 95% intervals"
    return Comparison(title, cells, QUOTED)


def shapes_table(options: Options, rows: list[tuple[int, float, float]]) -> Comparison:
    # The coverage depends on each law through lam/mu alone.
    settings = [{"n": n, "n2": n, "mu": 1, "mu2": 1, "lam": a, "lam2": b} for n, a, b in rows]
    intervals = studies.grid(
        contrast="ratio", confidence_level=LEVELS, method="gpq", n_resamples=None
    )
    table = estimate_coverage(options.study(full=10_000, quick=400), settings, intervals, {}, False)
    cells = []
    for found in table:
        n, first, second, level = (found[k] for k in ("n", "lam", "lam2", "confidence_level"))
        text = BY_SHAPE[n, first, second].split()[LEVELS.index(level)]
        cell = cell_from(
            found,
            "coverage",
            table.n_replicates,
            row={"n": n, "lam/mu": first, "lam2/mu2": second},
            column=f"level {level:.2f}",
            printed=Printed(text, PRINTED_REPLICATES),
            is_rate=True,
            erratum=CONSERVATIVE if n == 5 or (n == 10 and first < 1) else None,
        )
        cells.append(cell)
    return Comparison("Table 2: generalized intervals from two samples of n", cells)


def reproduce(options: Options) -> list[Comparison]:
    return [methods_table(options), shapes_table(options, list(BY_SHAPE))]
