import csv
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pigcore._common.extras import require

_REPRINTED = (
    'as printed by Krishnamoorthy and Tian, "Inferences on the difference and ratio of the means '
    'of two inverse Gaussian distributions".'
)


class Dataset(dict[str, NDArray[Any]]):
    """A dictionary of named arrays, with a `description` and a `credit`."""

    def __init__(self, columns: dict[str, Any], description: str, credit: str) -> None:
        super().__init__({name: np.array(values) for name, values in columns.items()})
        self.description = description
        self.credit = credit

    def __repr__(self) -> str:
        columns = ", ".join(f"{name} ({len(values)})" for name, values in self.items())
        return f"{self.description}\nColumns: {columns}\nCredit: {self.credit}"

    def to_pandas(self) -> Any:
        """A data frame, with shorter columns padded by NaN."""
        pandas = require("pandas", "formula")
        return pandas.DataFrame({name: pandas.Series(values) for name, values in self.items()})


def _groups(**texts: str) -> dict[str, Any]:
    return {name: [float(word) for word in text.split()] for name, text in texts.items()}


def shelf_life() -> Dataset:
    """Shelf lives in days of two food products, ``"M"`` (25 values) and ``"K"`` (16)."""
    groups = _groups(
        M="24 24 26 32 32 33 33 33 35 41 42 43 47 48 48 48 50 52 54 55 57 57 57 57 61",
        K="21 23 25 38 43 43 52 56 61 63 67 69 70 75 85 107",
    )
    credit = f'Gacula and Kubala (1975), "Statistical models for shelf life failures", {_REPRINTED}'
    return Dataset(groups, "Shelf life of two products, in days.", credit)


def t4_cells() -> Dataset:
    """T4 cells per cubic millimetre, in 20 ``"hodgkin"`` and 20 ``"non_hodgkin"``."""
    groups = _groups(
        hodgkin="396 567 1212 171 554 1104 257 435 295 397 "
        "288 1004 431 795 1621 1378 902 958 1283 2415",
        non_hodgkin="375 375 752 208 151 116 736 192 315 1252 "
        "675 700 440 771 688 426 410 979 377 503",
    )
    description = "T4 cells per cubic millimetre of blood, in patients in remission."
    return Dataset(groups, description, f"Shapiro et al. (1986), {_REPRINTED}")


def state_crime() -> Dataset:
    """Figures for the 50 US states and the District of Columbia in 2009.

    Five columns are proportions (the source gives percentages): ``poverty``, people below the
    poverty line; ``hs_grad``, people who finished high school; ``single``, families with one
    householder and no spouse; ``white``, people who are white only; and ``urban``, people in urban
    areas of 50,000 or more in 2010, which is exactly 1 for the District of Columbia. ``violent``
    and ``murder`` are crimes per 100,000 people, and ``state`` is the name.

    Examples
    --------
    >>> print(state_crime()["poverty"][:3])
    [0.175 0.09  0.165]
    """
    text = (resources.files(__package__) / "state_crime.csv").read_text(encoding="utf-8")
    columns: dict[str, Any] = {}
    for name, *cells in zip(*csv.reader(text.splitlines()), strict=True):
        exponent = "" if name in ("violent", "murder") else "e-2"
        columns[name] = cells if name == "state" else [float(cell + exponent) for cell in cells]
    credit = (
        "US Census Bureau: Statistical Abstract of the United States, 2009 American Community "
        "Survey and 2010 Census. Public domain; compiled by statsmodels as `statecrime`."
    )
    return Dataset(columns, "Poverty, schooling and crime in the US states, 2009.", credit)
