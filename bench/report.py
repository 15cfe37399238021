"""The tables of results."""

import math
import platform
import re
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from case import Case, Overhead, Peer, all_cases

from pigcore._kernels.runtime import isa

#: (case, variant) -> seconds per item, and peak bytes where measured.
Timings = dict[tuple[str, str], tuple[float, int | None]]

#: The ladders that a newcomer sees first, each with a small and a large size.
HEADLINES = {
    "ig.rvs": (10, 10**6),
    "pig.rvs": (10, 10**6),
    "ig.logpdf": (1, 10**6),
    "ig.cdf": (1, 10**6),
    "ig.ppf": (1, 10**6),
    "pig.cdf": (1, 10**6),
    "ig.fit, samples of 100": (1, 10**4),
    "pig.fit, samples of 100": (1, 10**4),
    "ig.fit, columns of": (5, 100),
    "pig.fit, columns of": (5, 100),
    "ig.fit, 200,000 rows by key": (20, 2000),
    "IG bootstrap interval": (1, 10**4),
    "Weibull goodness of fit": (100, 10**4),
    "censored weibull fit": (20, 10**4),
    "ig.Regression": (100, 10**5),
    "ig.Regression on factors of 6, 12, 22 and 50 levels": (),
    "pig.Regression": (100, 10**6),
    "Weibull regression": (200, 10**5),
}


def figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:#.3g}"


def duration(seconds: float) -> str:
    for unit, scale in (("ns", 1e-9), ("µs", 1e-6), ("ms", 1e-3)):
        if seconds < 999.5 * scale:
            return f"{figure(seconds / scale)} {unit}"
    return f"{figure(seconds)} s"


def lead(case: Case, peer: Peer, timings: Timings) -> float:
    return timings[case.id, peer.name][0] / timings[case.id, isa.current()][0]


def excess(case: Case, peer: Peer, timings: Timings) -> float:
    """The seconds by which our whole call is slower than the peer's."""
    return case.size * (timings[case.id, isa.current()][0] - timings[case.id, peer.name][0])


def others(case: Case) -> list[Peer]:
    """The peers that are not a yardstick of our own."""
    return [peer for peer in case.peers if not peer.name.startswith("our ")]


def fastest_peer(case: Case, timings: Timings) -> Peer:
    return min(others(case), key=lambda peer: lead(case, peer, timings))


def overhead(case: Overhead, timings: Timings) -> float:
    ours, batch, unit = (timings[case.id, name][0] for name in (isa.current(), "batch", "mean"))
    return (ours - batch) / unit


def misses(case: Case, timings: Timings) -> list[str]:
    if isinstance(case, Overhead):
        found = overhead(case, timings)
        return [f"{found:.1f} calls of numpy.mean, above {case.ceiling}"] * (found > case.ceiling)
    leads = ((peer, lead(case, peer, timings)) for peer in case.peers if peer.floor)
    slow = [
        f"{figure(x)}x {peer.name}, under {peer.floor:g}x" for peer, x in leads if x < peer.floor
    ]
    slow += [
        f"{duration(excess(case, peer, timings))} behind {peer.name}, above {duration(peer.slack)}"
        for peer in case.peers
        if peer.slack and excess(case, peer, timings) > peer.slack
    ]
    peak = timings[case.id, isa.current()][1]
    return slow + [f"{peak / 1e6:.0f} MB, above {case.max_bytes / 1e6:g}"] * (peak > case.max_bytes)


def floor_note(case: Case, peer: Peer, timings: Timings) -> str:
    if peer.slack:
        behind = max(excess(case, peer, timings), 0)
        missed = ", MISSED" * (behind > peer.slack)
        return f" ({duration(behind)} behind, at most {duration(peer.slack)}{missed})"
    if not peer.floor:
        return ""
    return (
        f" (floor {peer.floor:.3g}x{'' if lead(case, peer, timings) >= peer.floor else ', MISSED'})"
    )


def timed(table: str, timings: Timings) -> list[Case]:
    return [c for c in all_cases() if c.table == table and (c.id, isa.current()) in timings]


def ladders(timings: Timings) -> dict[str, list[Case]]:
    found: dict[str, list[Case]] = {}
    for case in timed("ladder", timings):
        found.setdefault(case.name, []).append(case)
    return found


def markdown(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(line)} |" for line in [header, ["---"] * len(header), *rows])


def headline_table(timings: Timings) -> str:
    """The lead over the fastest peer at two sizes, and then wherever else we trail one."""

    def lead_of(case: Case) -> float:
        return lead(case, fastest_peer(case, timings), timings)

    def cell(case: Case) -> str:
        items = f"{case.size:,} {case.item}{'s' * (case.size > 1)}"
        return f"**{figure(lead_of(case))}x** {fastest_peer(case, timings).name}, on {items}"

    found, rows, trailing = ladders(timings), [], []
    for name, sizes in HEADLINES.items():
        shown = [case for case in found[name] if case.size in sizes or not sizes]
        rows.append([name, cell(shown[0]), cell(shown[-1])])
    for name, cases in found.items():
        rivalled = [case for case in cases if others(case)]
        if rivalled and lead_of(worst := min(rivalled, key=lead_of)) < 1:
            trailing.append([name, cell(worst)])
    tables = (
        markdown(["Work", "Small", "Large"], rows),
        markdown(["We trail in", "At worst"], trailing),
    )
    return "\n\n".join(tables)


def ladder_table(timings: Timings) -> str:
    """A row for each work, with a figure for each size."""

    def cost(case: Case) -> str:
        seconds, peak = timings[case.id, isa.current()]
        memory = f", {figure(peak / 1e6)} MB (at most {case.max_bytes / 1e6:g})"
        return duration(seconds * case.size) + memory * math.isfinite(case.max_bytes)

    def leads(cases: list[Case], k: int) -> str:
        pairs = [(case, case.peers[k]) for case in cases]
        figures = (
            figure(lead(*pair, timings)) + "x" + floor_note(*pair, timings) for pair in pairs
        )
        return f"{cases[0].peers[k].name}: {' / '.join(figures)}"

    rows = [
        [
            name,
            " / ".join(f"{case.size:,}" for case in cases) + f" {cases[0].item}s",
            " / ".join(cost(case) for case in cases),
            "<br>".join(leads(cases, k) for k in range(len(cases[0].peers))),
        ]
        for name, cases in ladders(timings).items()
    ]
    return markdown(["Work", "Sizes", "pigcore", "Lead over each peer"], rows)


def overhead_table(timings: Timings) -> str:
    rows = [
        [
            f"`{case.name}`",
            duration(timings[case.id, isa.current()][0]),
            f"{overhead(case, timings):.1f}",
            f"{case.ceiling}{', MISSED' * bool(misses(case, timings))}",
        ]
        for case in timed("overhead", timings)
    ]
    return markdown(["Call", "Time", "Overhead, in calls of `numpy.mean`", "Ceiling"], rows)


def versus(case: Case, peer: Peer, timings: Timings) -> str:
    theirs = timings[case.id, peer.name][0]
    ratios = [theirs / timings[case.id, name][0] for name in reversed(isa.supported())]
    text = f"{peer.name}, {duration(theirs)}: **{figure(ratios[0])}x**"
    text += "".join(f" / {figure(ratio)}x" for ratio in ratios[1:])
    if peer.name.startswith("our "):  # another of our functions, on the best instruction set
        text = text.partition(" / ")[0]
    return text + floor_note(case, peer, timings)


def row(case: Case, timings: Timings) -> list[str]:
    ours, peak = timings[case.id, isa.current()]
    two, _ = timings.get((case.id, "two threads"), (None, None))
    ten, ten_peak = timings.get((case.id, "ten times"), (None, None))
    peers = sorted(case.peers, key=lambda peer: timings[case.id, peer.name][0])
    return [
        f"{case.name}, per {case.item} ({case.size:,})",
        " / ".join(duration(timings[case.id, name][0]) for name in reversed(isa.supported())),
        "<br>".join(versus(case, peer, timings) for peer in peers),
        f"{(ten or ours) / two:.2f}x" if two else "",
        f"{peak / 1e6:.2f}" if peak else "",
        f"{10 * ten / ours:.1f}x, {ten_peak / peak:.1f}x" if ten and peak and ten_peak else "",
    ]


def full_table(timings: Timings) -> str:
    sets = " / ".join(reversed(isa.supported()))
    header = [
        "Work (size)",
        f"pigcore: {sets}",
        f"Peer, its time, and our lead: {sets}",
        "Two threads",
        "Peak MB",
        "Ten times the size: time, memory",
    ]
    return markdown(header, [row(case, timings) for case in timed("full", timings)])


def machine() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    names = ["NumPy", "SciPy", "statsmodels", "Numba"]
    names += filter(find_spec, ("glum", "lifelines", "mkl_random"))
    packages = ", ".join(f"{name} {version(name)}" for name in names)
    processor = found[1] if found else platform.machine()
    return (
        f"Measured on {processor} ({isa.current()}), "
        f"with Python {platform.python_version()}, {packages}."
    )


def write(page: Path, name: str, text: str) -> None:
    """Replace what stands between the page's marker `name` and the end marker after it."""
    before, rest = page.read_text().split(f"<!-- {name} -->")
    after = rest.split("<!-- end -->", 1)[1]
    page.write_text(f"{before}<!-- {name} -->\n{text}\n<!-- end -->{after}")
