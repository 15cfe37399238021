import numpy as np

NAMES: tuple[str, ...]

def __getattr__(name: str) -> np.ufunc: ...
