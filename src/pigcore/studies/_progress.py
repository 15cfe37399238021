"""The progress bar of a long study."""

import importlib.util
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pigcore._common.extras import require

#: Seconds before a bar that nobody asked for appears.
DELAY = 1.0


@contextmanager
def progress_bar(total: int, wanted: bool | None) -> Iterator[Callable[[], object]]:
    """Yield the call to make after each block. None wants a bar only on a terminal."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    if not (on_terminal if wanted is None else wanted):
        yield lambda: None
    elif wanted is None and importlib.util.find_spec("tqdm") is None:
        yield _hint_once()
    else:
        tqdm = require("tqdm", "progress").tqdm
        delay = 0 if wanted else DELAY
        # Blocks differ in cost, so the time left comes from the average rate, not the latest.
        style = {"unit": "block", "smoothing": 0, "miniters": 1, "leave": bool(wanted)}
        with tqdm(total=total, delay=delay, **style) as bar:
            yield bar.update


def _hint_once() -> Callable[[], None]:
    due = time.monotonic() + 5 * DELAY

    def advance() -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = float("inf")
            print('Still running. For a bar: pip install "pigcore[progress]"', file=sys.stderr)

    return advance
