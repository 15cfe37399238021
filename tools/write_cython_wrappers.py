"""A build step: write the Cython API's wrappers for each law and elementwise function.

Usage: ``write_cython_wrappers.py TABLE DECLARATIONS DEFINITIONS``.
"""

import re
import sys
from pathlib import Path

#: Each law's parameters, and the random words that one of its variates takes.
LAWS = {"ig": ("mu", "lam", 3), "pig": ("theta1", "theta2", 4)}
HEADING = "# Written by pigcore's build.\n"

FUNCTION = """
cdef extern from "pigcore.h" nogil:
    double pigcore_{name}(double, double, double)
    void pigcore_{name}_array(int64_t, const double *, double, double, double *)

cdef double {name}(double x, {typed}) noexcept nogil:
    return pigcore_{name}(x, {passed})

cdef void {name}_array(int64_t n, const double *x, {typed}, double *out) noexcept nogil:
    pigcore_{name}_array(n, x, {passed}, out)
"""

SAMPLERS = """
cdef extern from "pigcore.h" nogil:
    double pigcore_{law}_rvs(pigcore_rng *, double, double)
    void pigcore_{law}_rvs_array(pigcore_rng *, int64_t, double, double, double *)

cdef extern from "distributions/single_variates.h" nogil:
    double pc_{law}_from_words(const uint64_t *, double, double)

cdef double {law}_stream_rvs(stream_t *stream, {typed}) noexcept nogil:
    return pigcore_{law}_rvs(<pigcore_rng *>stream, {passed})

cdef void {law}_stream_rvs_array(stream_t *stream, int64_t n, {typed}, double *out) noexcept nogil:
    pigcore_{law}_rvs_array(<pigcore_rng *>stream, n, {passed}, out)

cdef double {law}_rvs(bitgen_t *bitgen, {typed}) noexcept nogil:
    cdef uint64_t words[{words}]
    draw_words(bitgen, {words}, words)
    return pc_{law}_from_words(words, {passed})

cdef void {law}_rvs_array(bitgen_t *bitgen, int64_t n, {typed}, double *out) noexcept nogil:
    cdef stream_t stream
    stream_from_bitgen(&stream, bitgen)
    {law}_stream_rvs_array(&stream, n, {passed}, out)
"""


def wrappers(table: str) -> str:
    text = HEADING
    for law, (first, second, words) in LAWS.items():
        fields = {"typed": f"double {first}, double {second}", "passed": f"{first}, {second}"}
        for name in re.findall(rf"^ELEMENTWISE\(({law}_\w+),", table, flags=re.MULTILINE):
            text += FUNCTION.format(name=name, **fields)
        text += SAMPLERS.format(law=law, words=words, **fields)
    return text


def main(table: Path, declarations: Path, definitions: Path) -> None:
    text = wrappers(table.read_text(encoding="utf-8"))
    prototypes = re.findall(r"^(cdef .* noexcept nogil):$", text, flags=re.MULTILINE)
    declarations.write_text("\n".join([HEADING, *prototypes, ""]), encoding="utf-8")
    definitions.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
