"""The timings that the manual shows and the floors that guard them, as kept in record.json."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from case import Case
from timing import OURS, Timing

PATH = Path(__file__).with_name("record.json")

#: A floor is this share of the lead that was measured.
FLOOR_SHARE = 2 / 3
#: Our own time may grow by this factor before a lost lead is put down to us.
TIME_GROWTH = 1.2
#: A case that is under its floor is timed this many times in all before the miss counts.
ATTEMPTS = 3


@dataclass(frozen=True)
class Floor:
    """The least `lead` over `peer` that is accepted of a call that takes over `seconds` an item.

    The lead alone would also fall when the peer got faster, and the time alone would also rise on
    a busy machine. Both together mean that we got slower.
    """

    peer: str
    lead: float
    seconds: float

    @classmethod
    def under(cls, case: Case, timing: Timing) -> Self | None:
        """The floor against the fastest peer, or else against the first yardstick."""
        peer = timing.fastest_peer(case) or next(iter(timing.peers(case)), None)
        if peer is None:
            return None
        lead = FLOOR_SHARE * timing.lead(peer.name)
        return cls(peer.name, lead, TIME_GROWTH * timing.seconds[OURS])

    def is_missed(self, timing: Timing) -> bool:
        return (
            self.peer in timing.seconds
            and timing.lead(self.peer) < self.lead
            and timing.seconds[OURS] > self.seconds
        )


def confirmed(timing: Timing, floor: Floor | None, time_again: Callable[[], Timing]) -> Timing:
    """The first timing that holds the floor, or the last one if none does."""
    for _ in range(ATTEMPTS - 1):
        if floor and floor.is_missed(timing):
            timing = time_again()
    return timing


@dataclass
class Record:
    """Timings and floors by the id of their case, all from one `processor`."""

    processor: str = ""
    description: str = ""
    timings: dict[str, Timing] = field(default_factory=dict)
    floors: dict[str, Floor] = field(default_factory=dict)

    @classmethod
    def load(cls, path: Path = PATH) -> Self:
        if not path.exists():
            return cls()
        stored = json.loads(path.read_text(encoding="utf-8"))
        timings = {key: Timing(**fields) for key, fields in stored["timings"].items()}
        floors = {key: Floor(**fields) for key, fields in stored["floors"].items()}
        return cls(stored["processor"], stored["description"], timings, floors)

    def save(self, path: Path = PATH) -> None:
        """A case has a line to itself, so that a difference shows which were timed again."""
        stored = json.loads(json.dumps(asdict(self)), parse_float=four_digits)
        parts = [f'"{name}": {json.dumps(stored[name])}' for name in ("processor", "description")]
        for name in "timings", "floors":
            lines = [f"{json.dumps(key)}: {json.dumps(row)}" for key, row in stored[name].items()]
            parts.append(f'"{name}": {{\n' + ",\n".join(lines) + "\n}")
        path.write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")

    def update(self, cases: list[Case], timings: dict[str, Timing], resets_floors: bool) -> None:
        """Take in the new `timings`, and forget whatever is not among `cases`.

        A floor is set for a case that has none. Otherwise it moves only if `resets_floors`.
        """
        known, floors = self.timings | timings, {}
        for case in cases:
            floors[case.id] = self.floors.get(case.id)
            if case.id in timings and (resets_floors or floors[case.id] is None):
                floors[case.id] = Floor.under(case, timings[case.id])
        self.timings = {case.id: known[case.id] for case in cases if case.id in known}
        self.floors = {key: floor for key, floor in floors.items() if floor}


def four_digits(text: str) -> float:
    return float(f"{float(text):.4g}")
