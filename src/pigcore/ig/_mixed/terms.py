"""The random terms of a mixed model: some columns, and the groups over which their effects vary."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pigcore._common.input.encoding import MISSING, Codes
from pigcore._common.input.keys import combinations
from pigcore._common.input.table import Column, as_category, cast_like, recode
from pigcore._common.types import Floats
from pigcore._kernels.runtime.codes import first_rows
from pigcore._regression import storage
from pigcore._regression.design.design import Predictor


class Grouping(NamedTuple):
    """The level of each row. `keys` has the columns that define the levels, with a row for each."""

    codes: Any
    keys: dict[str, Column]

    @classmethod
    def of(cls, columns: Mapping[str, Column]) -> "Grouping":
        """A level for each combination of the columns that occurs, in sorted order."""
        coded = [as_category(column) for column in columns.values()]
        codes, parts = combinations([Codes(own.values, own.levels) for own in coded])
        is_used = np.bincount(codes, minlength=len(parts[0].codes)) > 0
        codes = (np.cumsum(is_used, dtype=np.int32) - np.int32(1))[codes]
        rows = first_rows(codes, int(is_used.sum()))
        return cls(codes, {name: column.take_rows(rows) for name, column in columns.items()})

    @property
    def name(self) -> str:
        return ":".join(self.keys)

    @property
    def n_levels(self) -> int:
        return len(next(iter(self.keys.values())).values)

    def labels(self) -> Any:
        """The levels, as a pandas index."""
        import pandas

        parts = [pandas.Index(key.to_pandas(), name=name) for name, key in self.keys.items()]
        return pandas.MultiIndex.from_arrays(parts) if parts[1:] else parts[0]

    def look_up(self, columns: Sequence[Column]) -> Any:
        """The level of each new row, given its keys. It is `n_levels` if the fit did not see it."""
        together = []
        for (name, key), column in zip(self.keys.items(), columns, strict=True):
            key = key._replace(kind="category") if key.kind == "ordered" else key
            fitted, given = as_category(key), as_category(cast_like(column, key, name))
            codes = np.concatenate([fitted.values, recode(given, fitted.levels)], dtype=np.int32)
            together.append(Codes(codes, fitted.levels))
        codes, parts = combinations(together)
        levels = np.full(len(parts[0].codes) + 1, self.n_levels)
        levels[codes[: self.n_levels]] = np.arange(self.n_levels)
        levels[MISSING] = self.n_levels
        return levels[codes[self.n_levels :]]


class RandomTerm(NamedTuple):
    """Columns whose effects at each level are normal, with a covariance matrix of their own.

    The columns are those at `places` in the predictor `source`, which can make them at new rows.
    """

    name: str
    grouping: Grouping
    source: Predictor
    places: tuple[int, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.source.names[j] for j in self.places)

    @property
    def predictor(self) -> Predictor:
        return self.source.keep(self.places)._replace(argument=f"The random term {self}")

    @property
    def n_free(self) -> int:
        """The number of its variances and correlations."""
        return len(self.places) * (len(self.places) + 1) // 2

    def __str__(self) -> str:
        names = ["1" if name in ("Intercept", "const") else name for name in self.names]
        return (
            f"({' + '.join(names if '1' in names else ['0', *names]):.200} | {self.grouping.name})"
        )

    def combine(self, effects: Floats, source: Predictor, codes: Any) -> Floats:
        """Its part of the predictor of rows with these `codes`, given each level's `effects`."""
        values = source.columns.keep(self.places).filled()
        return np.einsum("ji,ij->i", values, effects[codes])

    def as_data(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "codes": self.grouping.codes,
            "keys": {name: key._asdict() for name, key in self.grouping.keys.items()},
            "source": storage.predictor_as_data(self.source),
            "places": self.places,
        }

    @classmethod
    def restore(cls, data: dict[str, Any], slot: Predictor) -> "RandomTerm":
        grouping = Grouping(
            data["codes"], {name: Column(**key) for name, key in data["keys"].items()}
        )
        source = storage.restore_predictor(data["source"], slot, len(grouping.codes))
        return cls(data["name"], grouping, source, data["places"])


def named_terms(parts: Sequence[tuple[Grouping, Predictor, Sequence[int]]]) -> list[RandomTerm]:
    """Name each term after its grouping. As in lme4, the second of "s" is "s.1"."""
    terms: dict[str, RandomTerm] = {}
    for grouping, source, places in parts:
        name, repeats = grouping.name, 0
        while name in terms:
            repeats += 1
            name = f"{grouping.name}.{repeats}"
        terms[name] = term = RandomTerm(name, grouping, source, tuple(places))
        if not places:
            raise ValueError(f"A random term must have a column, but {term} has none. Drop it.")
    return list(terms.values())


def without_effects(terms: Sequence[RandomTerm], name: str) -> list[RandomTerm]:
    """The terms less the effects that `name` selects: a term's name, or such as "x | g".

    As in a formula, "(x | g)" has an intercept too.
    """
    if "|" not in name:
        return [term for term in terms if term.name != name]
    text = _plain(name).replace("||", "|").replace("-1", "+0")
    is_bracketed = text[0] + text[-1] == "()"
    columns, _, groups = (text[1:-1] if is_bracketed else text).rpartition("|")
    wanted, kept = set(columns.split("+")) - {""}, []
    wanted = wanted | {"1"} if is_bracketed and "0" not in wanted else wanted - {"0"}
    found: set[str] = set()
    for term in terms:
        is_own = set(groups.split(":")) == set(map(_plain, term.grouping.keys))
        labels = {j: _labels(term.source, j) & wanted if is_own else set() for j in term.places}
        found.update(*labels.values())
        if places := tuple(j for j in term.places if not labels[j]):
            kept.append(term._replace(places=places))
    if found != wanted or not wanted:
        known = (f"{column} | {term.grouping.name}" for term in terms for column in term.names)
        raise ValueError(
            f"terms must name random effects of the model, but {name!r} does not. Choose among "
            f"{', '.join(map(repr, known)):.600}."
        )
    return kept


def _plain(text: str) -> str:
    return text.replace(" ", "").replace("`", "")


def _labels(source: Predictor, place: int) -> set[str]:
    """A column goes by its name, by its formula's term, and by 1 if it is constant."""
    labels = {_plain(own[place]) for own in (source.names, source.terms) if own}
    return labels | {"1"} if place == source.columns.constant else labels
