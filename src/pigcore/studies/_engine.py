"""The engine behind every simulation study.

It cuts each setting's replicates into blocks with seeds of their own, runs the blocks on threads or
on an executor, and merges their totals in a fixed order.
"""

import queue
import threading
from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import Executor, Future
from functools import partial
from typing import Any, Self

import numpy as np

from pigcore._common import validation as check
from pigcore._common.docstrings import parameters
from pigcore._common.input.sampling import draw_key
from pigcore._common.output.progress import Advance, progress_bar
from pigcore._common.threads import run_blocks, thread_count
from pigcore._common.types import FilePath, Seed
from pigcore._common.warnings import warn
from pigcore.studies._blocks import Plan
from pigcore.studies._fingerprint import fingerprint, inner_workings
from pigcore.studies._grid import Setting, describe, read_settings
from pigcore.studies._records import decode, encode
from pigcore.studies._table import Row, Table, column_names, tabulate
from pigcore.studies._tally import Reduction, Tally

PARAMETERS = parameters("""
    n_replicates : int
        The number of replicates to simulate at each setting.
    rng : int or numpy.random.Generator, optional
        The source of randomness. A seed gives the same table for any `workers` or `executor`.
    workers : int
        The number of threads, or -1 for all cores. With an executor, ``max(128, 2 * workers)``
        blocks are submitted at a time, so give the size of a large cluster here.
    executor : concurrent.futures.Executor, optional
        Runs the blocks in place of threads, and is left open. For Dask, ``client.get_executor()``.
    progress : bool, optional
        Whether to show a bar (the ``progress`` extra). By default a long run does, on a terminal.
    store : str or path, optional
        A file in which to save each block as it finishes. The same call then resumes from it, and
        gives the table of an unbroken run. A file of any other study is refused.
    keep : bool
        Whether to keep each replicate's outcomes, as ``table.replicates``.
""")

MAX_REPLICATES = 10**12
#: The most blocks that may be pending on an executor at once, unless `workers` asks for more.
IN_FLIGHT = 128


class Collector:
    """Merges the blocks' tallies in block order, so that rounding cannot depend on timing.

    With a `store`, it saves each new block as part of the `stage`, and takes the old ones from it.
    """

    def __init__(self, plan: Plan, advance: Advance, store: Any, stage: int) -> None:
        self.plan, self.advance, self.lock = plan, advance, threading.Lock()
        self.store, self.stage, self.next_number = store, stage, 0
        self.early: dict[int, list[Tally]] = {}
        self.running: list[Tally] = []
        self.kept: list[list[Any]] = []
        self.rows: list[Row] = []

    def restore(self, number: int) -> bool:
        """Take a block from the store, and return whether it was there with all that is needed."""
        if self.store is None or (record := self.store.load(self.stage, number)) is None:
            return False
        tallies = decode(*record)
        if is_enough := bool(tallies[0].kept or not self.plan.reduction.keep):
            self._take(number, tallies)
        return is_enough

    def add(self, number: int, tallies: list[Tally]) -> None:
        """A block that is refused at once is not saved, so that a mended function can go on."""
        record = self.store and encode(tallies)  # Merging changes the tallies.
        self._take(number, tallies)
        if record:
            self.store.save(self.stage, number, *record)

    def _take(self, number: int, tallies: list[Tally]) -> None:
        with self.lock:
            self.early[number] = tallies
            while self.next_number in self.early:
                self._merge(self.early.pop(self.next_number))
                self.next_number += 1
            self.advance(1)

    def _merge(self, tallies: list[Tally]) -> None:
        index, place, count = self.plan.locate(self.next_number)
        setting = self.plan.settings[index]
        if place == 0:
            self.running, self.kept = tallies, [[] for _ in tallies]
            if index == 0:  # Refuse these at once, and not after a long run.
                column_names(setting | tallies[0].labels, tallies[0].figures)
                self._require_memory(tallies)
        else:
            self._require_same_layout(setting, tallies)
            for row, more in zip(self.running, tallies, strict=True):
                row.merge(more)
        for parts, row in zip(self.kept, tallies, strict=True) if self.plan.reduction.keep else ():
            parts.append(row.kept)
        if place == count - 1:
            for row, parts in zip(self.running, self.kept, strict=True):
                figures = {name: figure.estimate() for name, figure in row.figures.items()}
                self.rows.append(Row(setting | row.labels, figures, row.n_failed, _joined(parts)))
            self.running, self.kept = [], []

    def _require_memory(self, tallies: list[Tally]) -> None:
        sizes = [values.itemsize for row in tallies for values in (row.kept or {}).values()]
        if self.plan.reduction.keep:
            require_room_to_keep(sum(sizes) * len(self.plan.settings) * self.plan.n_replicates)

    def _require_same_layout(self, setting: Setting, tallies: list[Tally]) -> None:
        if len(tallies) == len(self.running) and all(map(Tally.continues, tallies, self.running)):
            return
        before, now = ([row.layout() for row in rows] for rows in (self.running, tallies))
        raise ValueError(
            "function must return the same labels and outcomes for every block, but at "
            f"({describe(setting)}) it returned {'; '.join(before)} and then "
            f"{'; '.join(now)}. An outcome is an array, with a value for each replicate."
            + " If it has changed since the store was begun, use a new one."
            * bool(self.store)
        )


def _joined(parts: list[dict[str, Any]]) -> dict[str, Any] | None:
    return (
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        if parts
        else None
    )


def require_room_to_keep(n_bytes: int) -> None:
    """Refuse kept outcomes that would not fit in memory twice, as joining the blocks needs."""
    advice = "Ask for fewer replicates or settings, or leave keep out."
    check.require_memory(2 * n_bytes // 8, "With keep=True, n_replicates", advice)


def _run_on_executor(plan: Plan, collector: Collector, executor: Executor, window: int) -> None:
    """Blocks are collected as they finish, so that a slow one keeps no other from the store."""
    pending: dict[Future[list[Tally]], int] = {}
    finished: queue.SimpleQueue[Future[list[Tally]]] = queue.SimpleQueue()
    number = 0
    try:
        while collector.next_number < plan.total:
            has_room = number < min(collector.next_number + window, plan.total)
            if has_room and finished.empty():
                if not collector.restore(number):
                    future = executor.submit(plan.block(number))
                    pending[future] = number
                    future.add_done_callback(finished.put)
                number += 1
            else:
                future = finished.get()
                collector.add(pending.pop(future), future.result())
    finally:
        if pending:
            _withdraw(reversed(pending))


def _withdraw(futures: Iterable[Future[list[Tally]]]) -> None:
    """Cancel pending blocks in a background thread.

    On a cluster each cancellation takes a round trip, and Ctrl-C must not wait for them all.
    """

    def cancel_all() -> None:
        for future in futures:
            future.cancel()

    thread = threading.Thread(target=cancel_all, daemon=True)
    thread.start()
    thread.join(0.25)


class Study:
    """One call of a study, with the options that every study takes. Use it as a context manager.

    `arguments` are those that change its results and are not in its settings. A store compares
    them.
    """

    def __init__(
        self,
        name: str,
        arguments: Mapping[str, Any],
        *,
        n_replicates: int,
        rng: Seed,
        workers: int,
        executor: Executor | None,
        progress: bool | None,
        store: FilePath | None,
        keep: bool,
    ) -> None:
        if not isinstance(executor, Executor | None):
            raise TypeError(
                f"executor must be a concurrent.futures.Executor, but it is {executor!r:.60}. "
                "For a Dask client, pass client.get_executor()."
            )
        self.name, self.arguments = name, arguments
        self.executor, self.progress = executor, progress
        self.n_replicates = check.integer(n_replicates, "n_replicates", most=MAX_REPLICATES)
        self.threads, self.keep = thread_count(workers), check.flag(keep, "keep")
        self.entropy, self.is_seeded = draw_key(rng).tolist(), rng is not None
        self.path, self.n_stages = store, 0
        self.store: Any = None

    def __enter__(self) -> Self:
        if self.path is not None:
            from pigcore.studies._store import Store  # Python may have been built without SQLite.

            self.store = Store(self.path)
            if not self.is_seeded and 0 in self.store.stages:
                self.entropy = self.store.stages[0]["entropy"]
        return self

    def __exit__(self, *error: object) -> None:
        if self.store is not None:
            self.store.close()

    def _facts(self, plan: Plan, block_sizes: list[int]) -> dict[str, Any]:
        """What a store must share with this call. The likeliest to differ come first."""
        seed = "a seed whose key is {:016x}{:016x}".format(*self.entropy)
        return {
            "the kind of study": self.name,
            "rng": seed if self.is_seeded else "None",
            "the grid of settings": fingerprint([dict(sorted(s.items())) for s in plan.settings]),
            **{name: fingerprint(value) for name, value in self.arguments.items()},
            "n_replicates": self.n_replicates,
            "block_size": fingerprint(block_sizes if len(set(block_sizes)) > 1 else block_sizes[0]),
            "entropy": self.entropy,
        }

    def _repeats(self, plan: Plan, number: int) -> bool:
        """Whether a block gives what the store has for it, to the rounding of another machine."""
        stored, fresh = decode(*self.store.load(self.n_stages, number)), plan.block(number)()
        if len(stored) != len(fresh) or not all(map(Tally.continues, stored, fresh)):
            return False
        old, new = (
            [figure.estimate() for row in rows for figure in row.figures.values()]
            for rows in (stored, fresh)
        )
        return np.allclose(old, new, rtol=1e-7, atol=0, equal_nan=True)

    def simulate(
        self,
        function: Callable[..., Any],
        settings: list[Setting],
        block_size: int | Callable[[Setting], int],
        *,
        median: tuple[str, ...] = (),
        details: tuple[str, ...] = (),
        entropy: list[int] | None = None,
    ) -> list[Row]:
        """Run the next stage. A study of several stages gives each its own `entropy`."""
        count = self.n_replicates
        check.require_memory(2 * count * len(median), "n_replicates")
        require_room_to_keep(self.keep * len(settings) * count)
        sizes = [
            check.integer(block_size(setting) if callable(block_size) else block_size, "block_size")
            for setting in settings
        ]
        reduction = Reduction(median, details, self.keep)
        plan = Plan(function, settings, count, sizes, reduction, entropy or self.entropy)
        if self.store is not None:
            facts, code = self._facts(plan, sizes), inner_workings(self.arguments)
            self.store.begin_stage(self.n_stages, facts, code, partial(self._repeats, plan))
        with progress_bar(plan.total, self.progress, "block") as advance:
            collector = Collector(plan, advance, self.store, self.n_stages)

            def task(numbers: slice) -> None:
                if not collector.restore(numbers.start):
                    collector.add(numbers.start, plan.block(numbers.start)())

            if self.executor is None:
                run_blocks(task, plan.total, 1, self.threads)
            else:
                _run_on_executor(plan, collector, self.executor, max(IN_FLIGHT, 2 * self.threads))
        self.n_stages += 1
        if failed := sum(row.n_failed for row in collector.rows):
            warn(
                f"{failed:,} of {count * len(collector.rows):,} replicates failed and were "
                "left out of the figures: see `n_failed`."
            )
        return collector.rows

    def table(self, *arguments: Any, **options: Any) -> Table:
        """Run a study of one stage, which `simulate` describes."""
        with self:
            return tabulate(self.simulate(*arguments, **options), self.n_replicates)


def run(
    function: Callable[..., Any],
    settings: Mapping[str, Any] | Iterable[Mapping[str, Any]] | None = None,
    *,
    n_replicates: int = 10_000,
    median: str | Collection[str] | None = None,
    block_size: int | Callable[[Setting], int] = 1000,
    rng: Seed = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | None = None,
    store: FilePath | None = None,
    keep: bool = False,
) -> Table:
    """Run a batched simulation at each setting, and tabulate the averages of its outcomes.

    Parameters
    ----------
    function : callable
        ``function(rng, size, **setting)`` simulates `size` replicates from the generator `rng`
        and returns a dictionary of outcomes, each an array of `size` numbers or booleans. A
        replicate with NaN in any outcome has failed: it is left out of its row's figures, counted
        in ``n_failed`` and warned of. To compare methods on the same samples, return a list of
        such dictionaries; each makes a row, labelled by its scalar entries.
    settings : dict or list of dicts, optional
        A dictionary of values to cross, as in `grid`, or the settings themselves, as a list or as
        the rows of a data frame.
    n_replicates
    median : str or sequence of str, optional
        Outcomes to report by their median. The rest are reported by their mean, which for booleans
        is a rate.
    block_size : int or callable
        The largest `size` to ask for, or a function from a setting to that. Each block has a
        random stream of its own, so the results for a seed depend on this too.
    rng, workers, executor, progress, store, keep

    Returns
    -------
    Table
        Each outcome's mean or median at each setting, with its Monte Carlo standard error.

    Examples
    --------
    >>> def sample_mean(rng, size, n):
    ...     return {"mean": rng.exponential(size=(size, n)).mean(axis=1)}
    >>> table = run(sample_mean, {"n": [5, 20]}, rng=1)
    >>> table.columns
    ('n', 'mean', 'mean_se', 'n_failed')
    >>> table["mean"].round(1)
    array([1., 1.])
    """
    if not callable(function):
        raise TypeError(f"function must be callable, but it is {function!r:.60}.")
    chosen = read_settings({} if settings is None else settings)
    medians = (median,) if isinstance(median, str) else tuple(() if median is None else median)
    study = Study(
        "run",
        {"function": function, "median": sorted(medians, key=str)},
        n_replicates=n_replicates,
        rng=rng,
        workers=workers,
        executor=executor,
        progress=progress,
        store=store,
        keep=keep,
    )
    return study.table(function, chosen, block_size, median=medians)
