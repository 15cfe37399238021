"""Peers in R, which run and are timed in one R process that lasts as long as this one."""

import atexit
import os
import subprocess
import tempfile
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


@cache
def process() -> subprocess.Popen[str]:
    command = ["Rscript", Path(__file__).with_suffix(".R")]
    pipe = subprocess.PIPE
    r = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=os.environ | ONE_THREAD)
    atexit.register(r.communicate)  # R stops when its input is closed.
    return r


def evaluate(code: str) -> np.ndarray:
    """The numbers that are the value of one line of R."""
    r = process()
    print(code, file=r.stdin, flush=True)
    kind, _, answer = r.stdout.readline().partition(" ")
    if kind != "numbers":
        raise RuntimeError(f"R could not run {code}: {answer or 'it has stopped'}")
    return np.array(answer.split(), float)


def handed_over(values: ArrayLike, path: Path) -> str:
    """Write a vector or a matrix to `path` without rounding, and return the R that reads it."""
    array = np.atleast_1d(values)
    if array.dtype.kind in "OU":
        path.write_text("".join(f"{text}\n" for text in array))
        return f"readLines('{path.as_posix()}')"
    array.astype(float).T.tofile(path)  # R keeps a matrix column by column.
    return f"read_numbers('{path.as_posix()}', {', '.join(map(str, array.shape))})"


class RCall:
    """The R `code`, on variables that are copied from `data` and then readied by `setup`.

    Only `code` is timed. Its value is a list of numeric vectors.
    """

    def __init__(self, code: str, data: Mapping[str, ArrayLike], setup: str = "NULL") -> None:
        self.function = f"calls[[{evaluate('length(calls) + 1')[0]:.0f}]]"
        with tempfile.TemporaryDirectory() as folder:
            reads = [f"{name} <- {handed_over(data[name], Path(folder, name))}" for name in data]
            body = "; ".join([*reads, setup, f"function() {{{code}}}"])
            evaluate(f"length({self.function} <- local({{{body}}}))")

    def __call__(self) -> tuple[np.ndarray, ...]:
        count = int(evaluate(f"length(results <- {self.function}())")[0])
        return tuple(evaluate(f"results[[{k + 1}]]") for k in range(count))

    def seconds(self, count: int) -> float:
        """The time of `count` calls, by R's own clock."""
        return float(evaluate(f"seconds({self.function}, {count})")[0])
