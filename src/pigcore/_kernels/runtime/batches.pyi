from types import SimpleNamespace
from typing import Any

class BatchKernel:
    def __call__(
        self, *arguments: Any, threads: int = 1, cost: int = 1, parts: int = 0
    ) -> SimpleNamespace: ...
