"""What the tests of fit share: their result, and their handling of rounded data."""

from typing import Any

from pigcore._common.output.results import SignificanceResult, result
from pigcore._common.types import Axes, Batched, IntOrArray
from pigcore._common.warnings import DataWarning, warn_of_samples

#: The smallest sample that can be tested: two values fit every family equally well.
MIN_SIZE = 3


@result
class FitTestResult(SignificanceResult):
    """The base of each package's `GoodnessOfFitResult`, which describes these fields."""

    method: str
    n_resamples: int | None
    n_failed: IntOrArray | None
    fit: Any

    def _columns(self) -> dict[str, Any]:
        columns = super()._columns()
        return columns if self.fit is None else columns.pop("fit")._columns() | columns


def warn_of_ties(is_tied: Batched, axes: Axes) -> None:
    message = (
        "So many values are tied{} that this statistic would reject a law that fits. If the data "
        "were rounded, pass the step as `resolution`."
    )
    warn_of_samples(is_tied, message, DataWarning, axes)


def warn_if_off_grid(is_off_grid: Batched, axes: Axes) -> None:
    message = "The values do not all differ by multiples of `resolution`{}: check it and its units."
    warn_of_samples(is_off_grid, message, DataWarning, axes)
