from types import SimpleNamespace
from typing import Any

from pigcore._kernels.runtime.calls import Options

class BatchKernel:
    def __call__(
        self,
        *arguments: Any,
        options: Options = ...,
        threads: int = 1,
        cost: int = 1,
        parts: int = 0,
    ) -> SimpleNamespace: ...
