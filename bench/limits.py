"""How far each kernel is from the hardware's limit, by the instructions it really runs."""

import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pigcore
from pigcore._kernels.runtime import isa

HERE = Path(__file__).parent
REGISTERS = {"avx2": "ymm", "avx512": "zmm"}


def kind(mnemonic: str, operands: str) -> str:
    if "mm" not in operands or re.match(r"v?(mov|p?broadcast)", mnemonic):
        return "other"
    if mnemonic.endswith("sd"):
        return "scalar"
    return {"vdivpd": "division", "vsqrtpd": "root"}.get(mnemonic, "vector")


def measure() -> tuple[list[str], dict[str, str]]:
    """The lines that limits.c prints, and the kind of the instruction at each of its addresses."""
    with tempfile.TemporaryDirectory() as folder:
        program = f"{folder}/limits"
        flags = ["-O2", "-mavx", "-no-pie", f'-DREGISTER="{REGISTERS[isa.current()]}"']
        folders = [pigcore.get_include(), HERE.parent / "src/pigcore/_kernels/c"]
        paths = [*(f"-I{path}" for path in folders), f"-L{pigcore.get_library_dir()}"]
        link = ["-lpigcore", "-lm", "-o", program]
        subprocess.run(["cc", *flags, *paths, HERE / "limits.c", *link], check=True)
        listing = subprocess.check_output(
            ["objdump", "-d", "--no-show-raw-insn", program], text=True
        )
        printed = subprocess.check_output([program], text=True)
    instructions = re.findall(r"^ +([0-9a-f]+):\t(\S+)(.*)", listing, flags=re.MULTILINE)
    return printed.splitlines(), {address: kind(*rest) for address, *rest in instructions}


def table() -> str:
    if sys.platform != "linux" or isa.current() not in REGISTERS:
        return "This table needs Linux, and AVX2 or better."
    (rates, *kernels), kinds = measure()
    n, cycle, operation, division, root = map(float, rates.split())
    lines = [
        f"On {isa.current()}, at {1e-9 / cycle:.2f} GHz: {cycle / operation:.1f} vector operations "
        f"a cycle, and a vector division every {division / cycle:.0f} cycles.",
        "",
        "| Kernel | Vector operations | Divisions and roots | Scalar operations "
        "| Limit, cycles | Measured, cycles | Share of the limit |",
        "|---|---|---|---|---|---|---|",
    ]
    for name, seconds, *addresses in map(str.split, kernels):
        run = Counter(kinds.get(address) for address in addresses)
        slow = run["division"] + run["root"]
        limit = max(
            (run["vector"] + slow) * operation, run["division"] * division + run["root"] * root
        )
        counts = " | ".join(f"{count / n:.2f}" for count in (run["vector"], slow, run["scalar"]))
        lines.append(
            f"| {name.replace('_', '.', 1)} | {counts} | {limit / cycle / n:.1f} "
            f"| {float(seconds) / cycle / n:.1f} | {limit / float(seconds):.0%} |"
        )
    return "\n".join(lines)


if __name__ == "__main__":
    print(table())
