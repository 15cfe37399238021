from typing import Any

class RowKernel:
    def __call__(
        self, *arguments: Any, threads: int = 1, cost: int = 1, parts: int = 0
    ) -> tuple[Any, ...]: ...
