"""The tables of results, in Markdown."""

import math
from collections.abc import Iterable, Mapping

from case import Case, Overhead, Peer, Subject, Yardstick, case_id
from record import Floor
from timing import OURS, TEN_TIMES, TWO_THREADS, Timing

#: The ladders that a newcomer sees first: each in plain words, with a small and a large size.
HEADLINES = {
    "IG draws": ("Draw IG variates", 10, 10**6),
    "IG distribution function": ("Find IG tail probabilities", 10, 10**6),
    "IG quantiles": ("Find IG quantiles", 10, 10**4),
    "IG fit": ("Fit an IG law", 100, 10**6),
    "PIG fit": ("Fit a PIG law", 100, 10**6),
    "IG bootstrap intervals": ("Bootstrap an IG interval", 1, 100),
    "Censored Weibull fit": ("Fit a Weibull law to censored times", 200, 10**4),
    "IG regression from a formula": ("Fit an IG regression to a data frame", 30, 10**5),
}
#: The instruction sets that a processor may have below its best.
LESSER_SETS = "avx2", "baseline"


def headline_cases(cases: Iterable[Case]) -> list[Case]:
    by_id = {case.id: case for case in cases}
    return [by_id[case_id(name, size)] for name, (_, *sizes) in HEADLINES.items() for size in sizes]


def figure(value: float) -> str:
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:#.3g}"


def duration(seconds: float) -> str:
    for unit, scale in (("ns", 1e-9), ("µs", 1e-6), ("ms", 1e-3)):
        if seconds < 999.5 * scale:
            return f"{figure(seconds / scale)} {unit}"
    return f"{figure(seconds)} s"


def amount(*cases: Case) -> str:
    """The sizes of one kind of work, as in "5 / 10 values in each"."""
    noun, *rest = cases[0].item.split()
    sizes = " / ".join(f"{case.size:,}" for case in cases)
    return " ".join([sizes, noun + "s" * (cases[-1].size > 1), *rest])


def markdown(header: list[str], rows: list[list[str]], aligned: bool = False) -> str:
    if not rows:
        return "None."
    widths = [max(map(len, column)) * aligned for column in zip(header, *rows, strict=True)]
    lines = [header, ["-" * max(width, 3) for width in widths], *rows]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def missed_floor(floor: Floor, timing: Timing) -> str:
    return f"{figure(timing.lead(floor.peer))}x {floor.peer}, under {figure(floor.lead)}x"


def overhead(case: Overhead, timing: Timing) -> float:
    """What a lone call costs beyond its share of a batch, in calls of `numpy.mean`."""
    unit, batch = (timing.seconds[peer.name] for peer in case.peers)
    return (timing.seconds[OURS] - batch) / unit


def seconds_behind(case: Case, peer: Peer, timing: Timing) -> float:
    return max(case.size * (timing.seconds[OURS] - timing.seconds[peer.name]), 0)


def misses_target(case: Case, peer: Peer, timing: Timing) -> bool:
    if peer.slack:
        return seconds_behind(case, peer, timing) > peer.slack
    return timing.lead(peer.name) < (peer.target or 0)


def target_note(case: Case, peer: Peer, timing: Timing) -> str:
    missed = ", MISSED" * misses_target(case, peer, timing)
    if peer.slack:
        behind = duration(seconds_behind(case, peer, timing))
        return f" ({behind} behind, target {duration(peer.slack)}{missed})"
    return f" (target {peer.target:.3g}x{missed})" if peer.target else ""


class Report:
    """The tables for those of `cases` that have a timing."""

    def __init__(
        self,
        cases: Iterable[Case],
        timings: Mapping[str, Timing],
        floors: Mapping[str, Floor] | None = None,
    ) -> None:
        self.cases = [case for case in cases if case.id in timings]
        self.timings = timings
        self.floors = floors or {}

    def by_name(self, *tables: str) -> dict[str, list[Case]]:
        found: dict[str, list[Case]] = {}
        for case in self.cases:
            if case.table in tables:
                found.setdefault(case.name, []).append(case)
        return found

    def least_lead(self, case: Case) -> float:
        """The lead over the fastest peer, or NaN if none was timed."""
        timing = self.timings[case.id]
        peer = timing.fastest_peer(case)
        return timing.lead(peer.name) if peer else math.nan

    def against_fastest(self, case: Case, bold: str = "**") -> str:
        peer = self.timings[case.id].fastest_peer(case)
        if peer is None:
            return f"{amount(case)}: no peer is installed"
        return (
            f"{amount(case)}: {bold}{figure(self.least_lead(case))}x{bold} as fast as {peer.name}"
        )

    def headlines(self, aligned: bool = False) -> str:
        """The lead over the fastest peer at two sizes. A terminal gets `aligned` columns."""
        by_id = {case.id: case for case in self.cases}

        def cell(name: str, size: int) -> str:
            case = by_id.get(case_id(name, size))
            return self.against_fastest(case, bold="" if aligned else "**") if case else "not timed"

        rows = [
            [words, *(cell(name, size) for size in sizes)]
            for name, (words, *sizes) in HEADLINES.items()
        ]
        return markdown(["Task", "Small", "Large"], rows, aligned)

    def against_r(self) -> str:
        rows = []
        for name, cases in self.by_name("ladder").items():
            for peer in self.timings[cases[0].id].peers(cases[0]):
                if peer.name.startswith("R's "):
                    leads = self.leads(cases, peer.name, with_targets=False)
                    rows.append([name, peer.name, amount(*cases), leads])
        return markdown(["Work", "Peer", "Sizes", "Lead"], rows)

    def trailing_cases(self) -> list[list[Case]]:
        """For each kind of work, the sizes at which a peer is faster. The worst come first."""
        kinds = self.by_name("ladder", "full").values()
        behind = [[case for case in cases if self.least_lead(case) < 1] for cases in kinds]
        return sorted(filter(None, behind), key=lambda cases: min(map(self.least_lead, cases)))

    def trailing(self) -> str:
        rows = [
            [cases[0].name, "<br>".join(map(self.against_fastest, cases))]
            for cases in self.trailing_cases()
        ]
        return markdown(["Work", "Our speed, beside the fastest peer's"], rows)

    def trailing_in_brief(self) -> str:
        behind = self.trailing_cases()
        kinds = self.by_name("ladder", "full").values()
        total = sum(any(self.least_lead(case) > 0 for case in cases) for cases in kinds)
        text = f"We trail a peer, at some size, in {len(behind)} of {total} kinds of work"
        if not behind:
            return f"{text}."
        worst = min(behind[0], key=self.least_lead)
        return f"{text}, and most in {worst.name} ({self.against_fastest(worst, bold='')})."

    def missed_targets(self) -> str:
        rows = []
        for name, cases in self.by_name("ladder", "full", "overhead").items():
            misses = [miss for case in cases for miss in self.misses_of(case)]
            if misses:
                rows.append([name, "<br>".join(misses)])
        return markdown(["Work", "Measured, and the target"], rows)

    def misses_of(self, case: Case) -> list[str]:
        timing = self.timings[case.id]
        if isinstance(case, Overhead):
            found = overhead(case, timing)
            text = f"an overhead of {found:.1f} calls of `numpy.mean` (target {case.ceiling})"
            return [text] if found > case.ceiling else []
        return [
            f"{amount(case)}: {figure(timing.lead(peer.name))}x {peer.name}"
            + target_note(case, peer, timing).replace(", MISSED", "")
            for peer in timing.peers(case)
            if misses_target(case, peer, timing)
        ]

    def missed_floors(self) -> str:
        rows = [
            [case.id, missed_floor(floor, self.timings[case.id])]
            for case in self.cases
            if (floor := self.floors.get(case.id)) and floor.is_missed(self.timings[case.id])
        ]
        return markdown(["Work", "Measured, and the floor"], rows)

    def floor(self, case: Case) -> str:
        if (floor := self.floors.get(case.id)) is None:
            return "none"
        return f"{figure(floor.lead)}x{', MISSED' * floor.is_missed(self.timings[case.id])}"

    def leads(self, cases: list[Case], name: str, with_targets: bool = True) -> str:
        """The lead over one peer at each size."""

        def at(case: Case) -> str:
            timing = self.timings[case.id]
            if name not in timing.seconds:
                return "not timed"
            peer = next(peer for peer in case.peers if peer.name == name)
            return f"{figure(timing.lead(name))}x" + target_note(case, peer, timing) * with_targets

        return " / ".join(map(at, cases))

    def ladders(self, subject: Subject | None = None) -> str:
        """A row for each kind of work, with a figure for each size."""

        def cost(case: Case) -> str:
            timing = self.timings[case.id]
            text = duration(timing.seconds[OURS] * case.size)
            if peak := timing.peak_bytes.get(OURS):
                text += f", {figure(peak / 1e6)} MB (at most {case.max_bytes / 1e6:g})"
            return text

        rows = [
            [
                name,
                amount(*cases),
                " / ".join(map(cost, cases)),
                "<br>".join(f"{p.name}: {self.leads(cases, p.name)}" for p in cases[0].peers),
                " / ".join(map(self.floor, cases)),
            ]
            for name, cases in self.by_name("ladder").items()
            if subject in (None, cases[0].subject)
        ]
        return markdown(["Work", "Sizes", "pigcore", "Lead over each peer", "Floor"], rows)

    def ladders_by_subject(self) -> str:
        """The ladders under a heading for each subject, after a list of the calls in each."""
        subjects = list(
            dict.fromkeys(cases[0].subject for cases in self.by_name("ladder").values())
        )
        links = [[f"[{s.title}](#{s.title.lower().replace(' ', '-')})", s.calls] for s in subjects]
        sections = [f"### {subject.title}\n\n{self.ladders(subject)}" for subject in subjects]
        return "\n\n".join([markdown(["Subject", "Has the figures of"], links), *sections])

    def overheads(self) -> str:
        rows = [
            [
                f"`{case.name}`",
                duration(self.timings[case.id].seconds[OURS]),
                f"{overhead(case, self.timings[case.id]):.1f}",
                f"{case.ceiling}{', MISSED' * bool(self.misses_of(case))}",
                self.floor(case),
            ]
            for case in self.cases
            if isinstance(case, Overhead)
        ]
        header = ["Call", "Time", "Overhead, in calls of `numpy.mean`", "Target", "Floor"]
        return markdown(header, rows)

    def batches(self) -> str:
        timed = {name for timing in self.timings.values() for name in timing.seconds}
        sets = " / ".join(["best", *(name for name in LESSER_SETS if name in timed)])
        header = [
            "Work (size)",
            f"pigcore: {sets}",
            f"Peer, its time, and our lead: {sets}",
            "Floor",
            "Two threads",
            "Peak MB",
            "Ten times the size: time, memory",
        ]
        return markdown(header, [self.batch(case) for case in self.cases if case.table == "full"])

    def batch(self, case: Case) -> list[str]:
        timing = self.timings[case.id]
        seconds = timing.seconds
        lesser = [seconds[name] for name in LESSER_SETS if name in seconds]

        def versus(peer: Peer) -> str:
            theirs = seconds[peer.name]
            text = f"{peer.name}, {duration(theirs)}: **{figure(timing.lead(peer.name))}x**"
            if not isinstance(peer, Yardstick):
                text += "".join(f" / {figure(theirs / ours)}x" for ours in lesser)
            return text + target_note(case, peer, timing)

        peak, threads, growth = timing.peak_bytes[OURS], "", ""
        if TWO_THREADS in seconds:
            threads = f"{seconds.get(TEN_TIMES, seconds[OURS]) / seconds[TWO_THREADS]:.2f}x"
        if TEN_TIMES in seconds:
            memory = timing.peak_bytes[TEN_TIMES] / peak
            growth = f"{10 * timing.lead(TEN_TIMES):.1f}x, {memory:.1f}x"
        return [
            f"{case.name}, per {case.item} ({case.size:,})",
            " / ".join(map(duration, [seconds[OURS], *lesser])),
            "<br>".join(map(versus, sorted(timing.peers(case), key=lambda p: seconds[p.name]))),
            self.floor(case),
            threads,
            f"{peak / 1e6:.2f}",
            growth,
        ]
