"""Print what a Makefile job needs: an extra or a dependency group of pyproject.toml.

With a second argument, ``oldest``, each lower bound becomes the exact version.
"""

import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

CONFIG = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
GROUPS = CONFIG["project"]["optional-dependencies"] | CONFIG["dependency-groups"]


def requirements(group: str) -> Iterator[str]:
    for requirement in GROUPS[group]:
        if requirement.startswith("pigcore["):
            for extra in requirement.removeprefix("pigcore[").removesuffix("]").split(","):
                yield from requirements(extra)
        else:
            yield requirement


if __name__ == "__main__":
    always = CONFIG["project"]["dependencies"] + CONFIG["build-system"]["requires"]
    lines = "\n".join([*always, *requirements(sys.argv[1])])
    print(lines.replace(">=", "==") if sys.argv[2:] == ["oldest"] else lines)
