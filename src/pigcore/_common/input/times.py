"""Dates, times and durations, of which Python, NumPy and pandas each have their own types."""

import datetime as dt
from contextlib import suppress
from typing import Any

import numpy as np

from pigcore._common.containers import is_from
from pigcore._common.extras import require

TIME_TYPES = (dt.date, dt.timedelta)
_MOMENTS = (dt.date, np.datetime64)
_DURATIONS = (dt.timedelta, np.timedelta64)


def as_numpy_time(value: Any) -> Any:
    """A date, time or duration in NumPy's type, and in UTC if it has a zone."""
    if is_from(value, "pandas"):
        return value.to_numpy()
    if getattr(value, "tzinfo", None) is not None:
        value = value.astimezone(dt.UTC).replace(tzinfo=None)
    return np.datetime64(value) if isinstance(value, _MOMENTS) else np.timedelta64(value)


def are_times(kinds: set[type]) -> bool:
    """Whether these types are all of dates and times, or else all of durations."""
    return any(all(issubclass(kind, both) for kind in kinds) for both in (_MOMENTS, _DURATIONS))


def cast_time(value: Any, fitted: Any, name: str) -> Any:
    """A new row's value in the type and the zone of `fitted`, a date, a time or a duration.

    Text is taken only in ISO form, since 01/02/2020 could be either of two days. A time with no
    zone is read on the clock of the fitted zone, and a zone is dropped if `fitted` has none.
    """
    pandas = require("pandas", "formula")
    if isinstance(fitted, dt.timedelta):
        if isinstance(value, _DURATIONS):
            return pandas.Timedelta(value)
        wanted, advice = "durations", "Convert them with pandas.to_timedelta."
    else:
        with suppress(ValueError):
            if isinstance(value, str):
                value = dt.datetime.fromisoformat(value.strip())
        if isinstance(value, _MOMENTS):
            return _moment_like(pandas.Timestamp(value), fitted, name)
        wanted, advice = (
            "dates",
            "Convert them with pandas.to_datetime, or write them as 2020-03-01.",
        )
    raise ValueError(
        f"{name} must hold {wanted}, as it did in the fit, but it holds {value!r:.60}. {advice}"
    )


def _moment_like(moment: Any, fitted: dt.date, name: str) -> Any:
    zone = getattr(fitted, "tzinfo", None)
    if moment.tz is not None and zone is not None:
        return moment.tz_convert(zone)
    local = moment.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    if local != local:
        raise ValueError(
            f"{name} must hold times that the clocks of {zone} show once, but it holds {moment}, "
            "when they change. Give the time its zone or its offset from UTC."
        )
    is_date = not isinstance(fitted, dt.datetime) and local == local.normalize()
    return local.date() if is_date else local
