"""A block's tallies as text and bytes, for a store. docs/compatibility.md has the format."""

import json
from typing import Any

import numpy as np

from pigcore.studies._tally import Mean, Median, Tally

#: One value of SQLite may not reach 1e9 bytes.
MAX_BYTES = 900_000_000
TYPES = {"real": np.dtype("<f8"), "flag": np.dtype(bool)}


def encode(tallies: list[Tally]) -> tuple[str, bytes]:
    parts: list[bytes] = []

    def appended(values: Any) -> list[Any]:
        kind = "flag" if values.dtype == bool else "real"
        parts.append(values.astype(TYPES[kind], copy=False).tobytes())
        return [kind, len(values)]

    rows = []
    for row in tallies:
        for name, label in row.labels.items():
            if not isinstance(label, str | int | float | None):
                raise TypeError(
                    f"With a store, a row's labels must be numbers, text or None, but {name!r} is "
                    f"{label!r:.60}. Return its name instead."
                )
        figures = {
            name: {"median": appended(np.concatenate(figure.parts))}
            if isinstance(figure, Median)
            else {"mean": [figure.count, figure.total, figure.root_sum_squares]}
            for name, figure in row.figures.items()
        }
        kept = row.kept and {name: appended(values) for name, values in row.kept.items()}
        rows.append(
            {"labels": row.labels, "n_failed": row.n_failed, "figures": figures, "kept": kept}
        )
    if sum(map(len, parts)) > MAX_BYTES:
        raise ValueError(
            f"With a store, a block's outcomes must take under {MAX_BYTES:,} bytes, but they take "
            f"{sum(map(len, parts)):,}. Pass a smaller block_size."
        )
    return json.dumps(rows), b"".join(parts)


def decode(text: str, arrays: bytes) -> list[Tally]:
    offset = 0

    def taken(kind: str, count: int) -> Any:
        nonlocal offset
        values = np.frombuffer(arrays, TYPES[kind], count, offset)
        offset += values.nbytes
        return values

    tallies = []
    for row in json.loads(text):
        figures = {
            name: Median(taken(*figure["median"])) if "median" in figure else Mean(*figure["mean"])
            for name, figure in row["figures"].items()
        }
        kept = row["kept"] and {name: taken(*layout) for name, layout in row["kept"].items()}
        tallies.append(Tally(row["labels"], figures, row["n_failed"], kept))
    return tallies
