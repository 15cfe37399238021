"""The table of results."""

import platform
import re
from importlib.metadata import version
from pathlib import Path

from case import Case, Peer, all_cases

from pigcore._kernels import isa

#: (case, variant) -> seconds per item, and peak bytes where measured.
Timings = dict[tuple[str, str], tuple[float, int | None]]


def figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:#.3g}"


def duration(seconds: float) -> str:
    for unit, scale in (("ns", 1e-9), ("µs", 1e-6), ("ms", 1e-3)):
        if seconds < 999.5 * scale:
            return f"{figure(seconds / scale)} {unit}"
    return f"{figure(seconds)} s"


def versus(case: Case, peer: Peer, timings: Timings) -> str:
    theirs = timings[case.name, peer.name][0]
    ratios = [theirs / timings[case.name, name][0] for name in reversed(isa.supported())]
    text = f"{peer.name}, {duration(theirs)}: **{figure(ratios[0])}x**"
    text += "".join(f" / {figure(ratio)}x" for ratio in ratios[1:])
    if peer.name.startswith("our "):  # another of our functions, on the best instruction set
        text = text.partition(" / ")[0]
    if peer.floor:
        text += f" (floor {peer.floor:g}x{'' if ratios[0] >= peer.floor else ', MISSED'})"
    return text


def row(case: Case, timings: Timings) -> list[str]:
    ours, peak = timings[case.name, isa.current()]
    two, _ = timings.get((case.name, "two threads"), (None, None))
    ten, ten_peak = timings.get((case.name, "ten times"), (None, None))
    peers = sorted(case.peers, key=lambda peer: timings[case.name, peer.name][0])
    return [
        f"{case.name}, per {case.item} ({case.size:,})",
        " / ".join(duration(timings[case.name, name][0]) for name in reversed(isa.supported())),
        "<br>".join(versus(case, peer, timings) for peer in peers),
        f"{(ten or ours) / two:.2f}x" if two else "",
        f"{peak / 1e6:.2f}" if peak else "",
        f"{10 * ten / ours:.1f}x, {ten_peak / peak:.1f}x" if ten and peak and ten_peak else "",
    ]


def table(timings: Timings) -> str:
    sets = " / ".join(reversed(isa.supported()))
    lines = [
        [
            "Work (size)",
            f"pigcore: {sets}",
            f"Peer, its time, and our lead: {sets}",
            "Two threads",
            "Peak MB",
            "Ten times the size: time, memory",
        ],
        ["---"] * 6,
    ]
    for case in all_cases():
        if (case.name, isa.current()) in timings:
            lines.append(row(case, timings))
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    names = ("NumPy", "SciPy", "statsmodels", "Numba")
    packages = ", ".join(f"{name} {version(name)}" for name in names)
    processor = found[1] if found else platform.machine()
    return f"Measured on {processor}, with Python {platform.python_version()}, {packages}."


def write(page: Path, name: str, text: str) -> None:
    """Replace what stands between the page's marker `name` and the end marker after it."""
    before, rest = page.read_text().split(f"<!-- {name} -->")
    after = rest.split("<!-- end -->", 1)[1]
    page.write_text(f"{before}<!-- {name} -->\n{text}\n<!-- end -->{after}")
