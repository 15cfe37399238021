"""Guo, Tables 1 to 6: six approximate intervals for the IG mean and shape.

Xingche Guo, "Take Home Exam II" (2017). The mean is 5 and the level 95%, with 10,000 samples a cell
and 2,000 resamples a bootstrap. The columns are Guo's methods 1 to 6, in order.
"""

import csv
from collections.abc import Sequence
from importlib import resources

from pigcore import studies
from pigcore._reproduce._comparison import Comparison, Options, Printed, cell_from
from pigcore._reproduce._guo_figures import METHODS, SHAPES, SIZES
from pigcore._reproduce._guo_figures import draw_figures as draw_figures

#: For each of Tables 1 to 6: the figure of `studies.ig_coverage`, the parameter, and the title.
TABLES = [
    (figure, parameter, f"{title} for {parameter}")
    for figure, title in [
        ("coverage", "coverage"),
        ("median_width", "median width"),
        ("out_of_bound", "share of negative lower ends"),
    ]
    for parameter in ("mu", "lam")
]

#: Guo searches for each profile end on a grid of this step, and keeps the last point inside.
GRID_STEP = 0.001
GRID = f"Guo's profile ends lie on a grid of step {GRID_STEP}: two steps are allowed as rounding."
TRUNCATED = (
    "Guo searches for the upper end of the profile interval no further than 15 Wald half-widths "
    "above the estimate. At lam = 2 and n = 10, 41% of the intervals have no upper end, and that "
    "limit cuts the median width from 58.5 to the printed value."
)


def printed_rows() -> dict[tuple[int, float, int], dict[str, str]]:
    text = (resources.files(__package__) / "guo.csv").read_text(encoding="utf-8")
    rows = csv.DictReader(text.splitlines())
    return {(int(row["table"]), float(row["lam"]), int(row["n"])): row for row in rows}


def compare(shapes: Sequence[float], sizes: Sequence[int], options: Options) -> list[Comparison]:
    engine = options.engine(full=10_000, quick=400)
    table = studies.ig_coverage(mu=5, lam=shapes, n=sizes, method=METHODS, **engine)
    printed = printed_rows()
    comparisons = []
    for number, (figure, parameter, title) in enumerate(TABLES, start=1):
        is_width = figure == "median_width"
        cells = []
        for found in table.where(parameter=parameter):
            place, method = (number, found["lam"], found["n"]), found["method"]
            # Trailing zeros were dropped in print: every figure was rounded to four decimals.
            rounding = 2 * GRID_STEP if is_width and method == "profile" else 0.00005
            cell = cell_from(
                found,
                figure,
                table.n_replicates,
                row=("lam", "n"),
                column=method,
                printed=Printed(printed[place][method], 10_000, rounding),
                is_rate=not is_width,
                erratum=TRUNCATED if (*place, method) == (3, 2, 10, "profile") else None,
            )
            cells.append(cell)
        comparisons.append(Comparison(f"Table {number}: {title}", cells, GRID if is_width else ""))
    return comparisons


def reproduce(options: Options) -> list[Comparison]:
    return compare(SHAPES, SIZES[:-1] if options.quick else SIZES, options)
