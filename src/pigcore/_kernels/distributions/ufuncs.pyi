from typing import Any

import numpy as np

NAMES: tuple[str, ...]

def call_plainly(ufunc: np.ufunc, x: Any, first: Any, second: Any, max_size: int) -> Any: ...
def __getattr__(name: str) -> np.ufunc: ...
