from typing import Any

def evaluate(
    baseline: str, function: str, x: Any, a: Any, b: Any, scale: Any, power: Any
) -> Any: ...
