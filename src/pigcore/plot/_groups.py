"""The samples of a lifetime plot, each with its name and the laws to draw against it."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from pigcore import lifetimes
from pigcore._common.docstrings import parameters
from pigcore._common.input.censored import Censored, as_censored
from pigcore._common.input.censored_samples import read_bounds
from pigcore._common.input.contents import as_list
from pigcore._common.input.grouped import (
    Grouped,
    as_grouped,
    codes_of,
    values_of,
    with_keys_checked,
)
from pigcore._common.types import Floats
from pigcore._common.warnings import DataWarning, warn
from pigcore.plot._axes import PARAMETERS as AX_PARAMETERS
from pigcore.plot._axes import as_text, sample_names
from pigcore.plot._laws import fitted_to, law_and_label, read_fit, require_one_sample

PARAMETERS = AX_PARAMETERS | parameters("""
    *fits : str, FitResult or lifetimes.Comparison
        The laws to draw. Each is anything that `fitted_density` takes as `fit`, or the result of
        `lifetimes.compare`, which stands for all its families. With groups, a name is fitted to
        each group that has failures, and a result must be of the same groups.
    labels : str or sequence of str, optional
        The name of the sample, or of each group, in the legend. By default groups have their keys.
""")

#: More groups than this cannot be told apart.
MAX_GROUPS = 40


class Curve(NamedTuple):
    """A `law` to draw, which is that at `place` in the `fit` of `sample`."""

    law: Any  # a frozen SciPy distribution
    label: str
    sample: Censored
    fit: Any = None
    place: int | None = None


class Group(NamedTuple):
    """One sample, with no missing units. Its name is empty if it has none."""

    name: str
    sample: Censored
    curves: list[Curve]

    @property
    def counts(self) -> Floats:
        return np.ones(len(self.sample)) if self.sample.counts is None else self.sample.counts

    @property
    def is_right_censored(self) -> bool:
        return bool(np.all((self.sample.low == self.sample.high) | (self.sample.high == np.inf)))

    @property
    def has_failures(self) -> bool:
        return bool(np.any(self.sample.high < np.inf))

    @property
    def last_time(self) -> float:
        low, high = self.sample.low, self.sample.high
        return max(low.max(), high[high < np.inf].max(initial=0))

    @property
    def share_entering(self) -> float:
        """The chance of living until the first entry, by the first law. The data cannot tell it."""
        first = 0 if self.sample.entry is None else self.sample.entry.min()
        return self.curves[0].law.sf(first) if self.curves and first > 0 else 1

    def label(self, estimate: str) -> str:
        remark = "" if self.has_failures or not self.name else ", none failed"
        return f"{self.name or estimate} (n = {self.counts.sum():,.0f}{remark})"

    def styled_curves(self, colour: Any) -> Iterator[tuple[Curve, dict[str, Any]]]:
        """Each curve with its line's style: dashes in the group's colour, if that has one."""
        for curve, dashes in zip(self.curves, cycle(["--", ":", "-.", (0, (8, 2))])):
            style = {} if colour is None else {"color": colour, "linestyle": dashes, "lw": 1.2}
            yield curve, style | {"label": curve.label}


def read_groups(x: Any, fits: Sequence[Any], labels: Any, nan_policy: str) -> list[Group]:
    """Split `x` into its samples, and fit to each the laws that `fits` names."""
    x = as_grouped(x)
    is_grouped = isinstance(x, Grouped)
    given = as_censored(values_of(x) if is_grouped else x)
    require_one_sample(given.shape)
    if not given.low.size:
        raise ValueError("x must have at least one unit, but it is empty.")
    read_bounds(given, 0, nan_policy, "raise")
    if is_grouped:
        with_keys_checked(x, given.low, 0, nan_policy)
    names = _names(x.keys if is_grouped else [""], labels)
    each = [
        read_fit(one)
        for fit in fits
        for one in (fit if isinstance(fit, lifetimes.Comparison) else [fit])
    ]
    is_known = given.high > 0 if given.counts is None else given.counts > 0
    codes = codes_of(x).reshape(given.shape) if is_grouped else 0
    groups = []
    for place, name in enumerate(names):
        if len(sample := given[is_known & (codes == place)]):
            groups.append(Group(name, sample, []))
            _require_estimable(groups[-1])
            for fit in each:
                if is_grouped:
                    _add_group_curve(groups[-1], fit, place, x)
                else:
                    fitted = fitted_to(sample, fit)
                    groups[-1].curves.append(Curve(*law_and_label(fitted), sample, fitted))
    if not groups:
        raise ValueError("x must have at least one unit, but all are missing.")
    return groups


def _names(keys: list[Any], labels: Any) -> list[str]:
    if len(keys) > MAX_GROUPS:
        raise ValueError(
            f"x must have at most {MAX_GROUPS} groups to be drawn, but it has {len(keys):,}. "
            "Choose some of them."
        )
    defaults = [", ".join(map(str, key)) if isinstance(key, tuple) else key for key in keys]
    is_number = labels is not None and not np.iterable(labels)
    return [as_text(name) for name in sample_names([labels] if is_number else labels, defaults)]


def _require_estimable(group: Group) -> None:
    if not group.is_right_censored and group.sample.entry is not None and group.sample.entry.any():
        raise ValueError(
            "x must have no `entry` times if it is left- or interval-censored, since Turnbull's "
            "curve takes none. Draw the fit's distribution().sf, or lifetimes.survival_interval."
        )


def _add_group_curve(group: Group, fit: Any, place: int, x: Grouped) -> None:
    """Add the law `fit` to the group at this place in `x`. One group's failure spares the rest."""
    is_name = isinstance(fit, str)
    if not is_name and (len(x) > 1 or fit._axes) and not _is_of_groups(fit, x):
        raise ValueError(
            "fits must be names, or the results of fitting these same groups, but one is not. "
            "For a law of all the units together, draw them in a second call on the same axes."
        )
    if not group.has_failures:
        return
    try:
        fitted, own = (fitted_to(group.sample, fit), None) if is_name else (fit, place)
        group.curves.append(Curve(*law_and_label(fitted, own), group.sample, fitted, own))
    except ValueError as error:
        warn(f"No fitted law is drawn for the group {group.name}: {error}", DataWarning)


def _is_of_groups(fit: Any, x: Grouped) -> bool:
    keys = fit._axes[0][0] if len(fit._axes) == 1 else None
    return keys is not None and as_list(keys) == x.keys
