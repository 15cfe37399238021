"""Each route's example, built and run against the installed package, outside the checkout."""

import importlib
import importlib.metadata
import os
import re
import shlex
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import numpy as np
import pytest
from c_library import FLAGS, HEADER, c, twin_of
from helpers import assert_rate, assert_uniform, on_unix
from numpy.testing import assert_allclose
from scipy import stats

import pigcore
from pigcore import ig, pig

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"
PATHS = 1_000_000
needs_compiler = pytest.mark.skipif(
    not any(map(shutil.which, ("cc", "clang", "cl"))), reason="needs a C compiler"
)


def run(command, folder, **variables):
    done = subprocess.run(
        command, cwd=folder, env=os.environ | variables, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build(compiler, source, folder, *flags):
    if not shutil.which(compiler):
        pytest.skip(f"needs the compiler {compiler}")
    paths = f"-I{pigcore.get_include()}", f"-L{pigcore.get_library_dir()}"
    strict = "-Wall", "-Wextra", "-pedantic", "-Werror"
    run(
        [
            compiler,
            *strict,
            *flags,
            shutil.copy(source, folder),
            *paths,
            "-lpigcore",
            "-lm",
            "-o",
            "a.out",
        ],
        folder,
    )


def assert_agree(simulated, exact):
    assert stats.binomtest(round(simulated * PATHS), PATHS, exact).pvalue > 1e-5


def figures(printed):
    return map(float, re.search(r"simulated (\S+) exact (\S+)", printed).groups())


def test_c_example(tmp_path):
    build("cc", EXAMPLES / "c/first_passage.c", tmp_path, "-std=c99")
    simulated, exact = figures(run([tmp_path / "a.out"], tmp_path))
    assert exact == pytest.approx(stats.invgauss.cdf(1.2, 2 / 9, scale=9), abs=1e-6)
    assert_agree(simulated, exact)


def test_cpp_example_on_threads(tmp_path):
    build("c++", EXAMPLES / "cpp/threads.cpp", tmp_path, "-pthread")
    printed = run([tmp_path / "a.out"], tmp_path)
    assert_agree(*figures(printed))
    assert run([tmp_path / "a.out"], tmp_path) == printed


def from_stream(law, number, shape, *parameters):
    """The samples that an example draws, a row at a time, from the stream (2024, 0, number)."""
    rng, x = np.empty(168, np.uint64), np.empty(shape)
    c.rng_seed(rng.ctypes, 2024, 0, number)
    for row in x:
        getattr(c, f"{law}_rvs_array")(rng.ctypes, row.size, *parameters, row.ctypes)
    return x


def table(printed):
    return {name: float(value) for name, value in map(str.split, printed.splitlines())}


def share(is_true):
    """It is printed to five places."""
    return pytest.approx(np.mean(is_true), abs=6e-6)


def test_the_bootstrap_study_in_c(tmp_path):
    build("cc", EXAMPLES / "c/bootstrap_study.c", tmp_path, "-std=c99")
    found, x = table(run([tmp_path / "a.out"], tmp_path)), from_stream("pig", 0, (2000, 6), 4, 6)
    assert found["chi-square"] == share(pig.mean_test(x, 0.4, axis=1).pvalue <= 0.05)
    assert_rate(np.arange(2000) < 2000 * found["bootstrap"], 0.05)


@pytest.mark.parametrize("optimisation", ["-O2", "-Ofast"])
def test_the_power_study_in_cpp(tmp_path, optimisation):
    build("c++", EXAMPLES / "cpp/power_study.cpp", tmp_path, "-pthread", optimisation)
    found = table(run([tmp_path / "a.out"], tmp_path))
    assert len(found) == 4
    for number, (eta, power) in enumerate(found.items()):
        x = from_stream("pig", number, (1, 400_000), *pig.theta(float(eta), 10)).reshape(-1, 20)
        assert power == share(pig.mean_test(x, 0.4, small_sample=True, axis=1).pvalue <= 0.05)


@pytest.fixture(scope="module")
def coverage_in_python():
    """The study of the Fortran and Numba examples, on their samples and their resamples."""
    covered = {"exact": [], "wald": [], "studentized": []}
    rng, x, key = np.empty(168, np.uint64), np.empty(10), np.empty(8)
    for part in range(4):
        c.rng_seed(rng.ctypes, 2024, 0, part)
        for _ in range(1000):
            c.ig_rvs_array(rng.ctypes, 10, 5, 2, x.ctypes)
            twin = twin_of(rng)
            c.uniform_rvs_array(rng.ctypes, 8, key.ctypes)  # A key takes one word from each lane.
            for method, hits in covered.items():
                ends = ig.confidence_interval(x, "mu", method=method, n_resamples=999, rng=twin)
                hits.append(ends.low <= 5 <= ends.high)
    return {method: share(hits) for method, hits in covered.items()}


def test_the_coverage_study_in_fortran(tmp_path, coverage_in_python):
    module = Path(pigcore.get_include(), "pigcore.f90")
    build("gfortran", EXAMPLES / "fortran/coverage_study.f90", tmp_path, "-std=f2018", module)
    printed = run([tmp_path / "a.out"], tmp_path)
    assert table(printed) == coverage_in_python
    source = shutil.copytree(EXAMPLES / "fortran", tmp_path / "fortran")
    run(["cmake", source, f"-DCMAKE_PREFIX_PATH={pigcore.get_library_dir()}/cmake"], tmp_path)
    run(["cmake", "--build", "."], tmp_path)
    assert run([tmp_path / "coverage_study"], tmp_path) == printed


def test_the_rest_of_the_fortran_module(tmp_path):
    module = Path(pigcore.get_include(), "pigcore.f90")
    build("gfortran", HERE / "probe.f90", tmp_path, "-std=f2018", module)
    *texts, numbers = run([tmp_path / "a.out"], tmp_path).splitlines()
    assert texts == [pigcore.__version__, c.status_message(FLAGS.BAD_RNG).decode()]
    x = np.array([[0.21, 0.34, 0.28], [0.45, 0.19, 0.3]])
    test = pig.equal_means_test(*x)
    expected = [
        *(test.pvalue, test.null_fit.cov[0, 1], test.alternative_fit.loglik),
        *ig.fit(x, axis=1).lam_se,
        *(pig.logsf_grad(0.21, 2, 3)[1], ig.cdf(0.34, 2, 3)),
    ]
    assert_allclose(list(map(float, numbers.split())), expected, rtol=1e-14)


@pytest.mark.parametrize(
    "setting", [{"NUMBA_NUM_THREADS": "3"}, {"NUMBA_DISABLE_JIT": "1"}], ids=str
)
def test_the_coverage_study_in_numba(tmp_path, coverage_in_python, setting):
    script = shutil.copy(EXAMPLES / "numba/coverage_study.py", tmp_path)
    for _ in range(2):  # The second run loads Numba's cache.
        assert table(run([sys.executable, script], tmp_path, **setting)) == coverage_in_python


def test_the_size_study_through_ctypes(tmp_path):
    printed = run([sys.executable, EXAMPLES / "ctypes/size_study.py"], tmp_path)
    x = from_stream("ig", 0, (20_000, 10), 5, 2)
    assert table(printed) == {"size": share(ig.mean_test(x, 5, axis=1).pvalue <= 0.05)}


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_the_size_study_in_r(tmp_path):
    folder, shared = shutil.copytree(EXAMPLES / "r", tmp_path / "r"), pigcore.get_shared_library()
    flags = {"PKG_CPPFLAGS": f"-I{pigcore.get_include()}", "PKG_LIBS": shared}
    run(["R", "CMD", "SHLIB", "glue.c"], folder, **flags)
    code = "source('size_study.R'); writeBin(c(x, tests$pvalue), 'numbers')"
    printed = run(["Rscript", "-e", code, shared], folder)
    x, pvalues = np.split(np.fromfile(folder / "numbers"), [100_000])
    expected = pig.mean_test(x.reshape(-1, 20), 0.4, small_sample=True, axis=1).pvalue
    assert_allclose(pvalues, expected, rtol=1e-8)
    assert table(printed) == {"size": share(expected <= 0.05)}


@on_unix
def test_no_call_needs_more_stack_than_the_header_says(isa, tmp_path):
    build("cc", HERE / "stack.c", tmp_path, "-pthread")
    printed = run([tmp_path / "a.out"], tmp_path, PIGCORE_ISA=isa)
    lone, lone_limit, many, many_limit = map(int, printed.split())
    assert lone_limit / 4 < lone <= lone_limit and lone_limit < many <= many_limit


def test_the_version_macros():
    parts = [HEADER.macros[f"PIGCORE_VERSION_{part}"] for part in ("MAJOR", "MINOR", "PATCH")]
    assert ".".join(parts) == pigcore.__version__ == importlib.metadata.version("pigcore")


@pytest.mark.skipif(sys.platform != "linux", reason="reads ELF files")
def test_the_shared_library_exports_the_header_and_is_linked_only_on_request(tmp_path):
    listed = run(["nm", "-DP", "--defined-only", pigcore.get_shared_library()], tmp_path)
    exported = {line.split()[0] for line in listed.splitlines()}
    assert exported == {f"pigcore_{function.name}" for function in HEADER.functions}
    build("cc", EXAMPLES / "c/first_passage.c", tmp_path)
    assert "pigcore" not in run(["readelf", "--dynamic", "a.out"], tmp_path)


def test_c_checks(isa, tmp_path):
    build("cc", HERE / "checks.c", tmp_path)
    assert re.search(
        rf"{isa}: \d+ passed, 0 failed", run([tmp_path / "a.out"], tmp_path, PIGCORE_ISA=isa)
    )


def test_every_global_symbol_of_the_library_has_its_prefix(tmp_path):
    if not shutil.which("nm"):
        pytest.skip("needs nm")
    listed = run(["nm", "-gP", Path(pigcore.get_library_dir(), "libpigcore.a")], tmp_path)
    defined = re.findall(r"^_?([a-zA-Z]\w+) [A-TV-Z] ", listed, re.MULTILINE)
    assert "pigcore_ig_cdf" in defined
    assert [name for name in defined if not name.startswith("pigcore_")] == []


def test_numba_example_is_cached(tmp_path):
    script = shutil.copy(EXAMPLES / "numba/first_passage.py", tmp_path)
    first, second = (run([sys.executable, script], tmp_path, NUMBA_DEBUG_CACHE="1") for _ in "12")
    assert "data saved" in first and "data loaded" in second and "data saved" not in second
    assert list(figures(first)) == list(figures(second))
    assert_agree(*figures(second))


def assert_found_by_build_tools(library, folder):
    """Build the first C example on both libraries, through CMake and through pkg-config."""
    source = shutil.copytree(EXAMPLES / "c", folder / "c")
    with open(source / "CMakeLists.txt", "a") as file:
        file.write("add_executable(on_shared first_passage.c)\n")
        file.write("target_link_libraries(on_shared PRIVATE pigcore::shared)\n")
    run(["cmake", source, f"-DCMAKE_PREFIX_PATH={library / 'cmake'}"], folder)
    run(["cmake", "--build", "."], folder)
    loader = {"PATH": f"{library}{os.pathsep}{os.environ['PATH']}"}
    loader |= dict.fromkeys(("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"), str(library))
    printed, on_shared = (
        run([next(folder.glob(f"**/{name}" + ".exe" * (os.name == "nt")))], folder, **loader)
        for name in ("first_passage", "on_shared")
    )
    assert_agree(*figures(printed))
    assert on_shared == printed
    if not shutil.which("pkg-config"):
        pytest.skip("needs pkg-config")
    for name in "pigcore", "pigcore-shared":
        query = ["pkg-config", "--cflags", "--libs", f"{name} = {pigcore.__version__}"]
        flags = shlex.split(run(query, folder, PKG_CONFIG_PATH=str(library / "pkgconfig")))
        run(["cc", source / "first_passage.c", *flags, "-o", "a.out"], folder)
        assert run([folder / "a.out"], folder, **loader) == printed


@needs_compiler
def test_cmake_and_pkg_config_find_the_installed_library(tmp_path):
    assert_found_by_build_tools(Path(pigcore.get_library_dir()), tmp_path)


@needs_compiler
@on_unix
def test_the_c_library_builds_alone(tmp_path):
    """Meson runs in an environment that has nothing else, and saves time by inlining nothing."""
    meson = Path(pytest.importorskip("mesonbuild").__file__).parent
    venv.create(tmp_path / "env")
    (tmp_path / "path").mkdir()
    (tmp_path / "path/mesonbuild").symlink_to(meson)
    alone = {"PYTHONPATH": str(tmp_path / "path"), "CYTHON": "false"}
    command = [tmp_path / "env/bin/python", "-m", "mesonbuild.mesonmain"]
    options = [f"--prefix={tmp_path / 'prefix'}", "--libdir=lib/deeper"]
    options += ["--optimization=0", "-Dc_args=-Dalways_inline=unused"]
    run([*command, "setup", "build", EXAMPLES.parent, *options], tmp_path, **alone)
    run([*command, "install", "-C", "build"], tmp_path, **alone)
    assert {path.name for path in (tmp_path / "prefix/include").iterdir()} == {
        "pigcore.h",
        "pigcore.f90",
    }
    assert_found_by_build_tools(tmp_path / "prefix/lib/deeper", tmp_path)


def test_every_chain_of_the_bayesian_lasso_finds_the_same_posterior(tmp_path):
    """The posterior's standard deviations are about 0.15, and a chain's error is far less."""
    printed = run([sys.executable, EXAMPLES / "lasso/bayesian_lasso.py"], tmp_path)
    means = np.array([row.split() for row in re.findall(r"b = (.*) sweep", printed)], dtype=float)
    assert means.shape == (4, 4) and np.ptp(means, axis=0).max() < 0.15
    assert np.all(means[:, :3] * [1, -1, 1] > 0.5) and np.all(np.abs(means[:, 3]) < 0.15)


@needs_compiler
def test_cython(tmp_path, monkeypatch, rng):
    folder = Path(shutil.copytree(EXAMPLES / "cython", tmp_path / "example"))
    shutil.copy(HERE / "probe.pyx", folder)
    run([sys.executable, "setup.py", "build_ext", "--inplace"], folder, CFLAGS="-O0")
    monkeypatch.syspath_prepend(folder)
    assert_agree(*importlib.import_module("first_passage").chance_of_passage(rng, 1.2))

    x = from_stream("ig", 0, (20_000, 10), 3, 8)
    pvalues = ig.mean_test(x, 2, alternative="greater", axis=1).pvalue
    assert importlib.import_module("power_study").power(3, 8, 2) == np.mean(pvalues <= 0.05)

    probe = importlib.import_module("probe")
    x = pig.rvs(2, 3, (5, 12), rng=rng)
    test, ends, message = probe.procedures(x)
    assert test["null_fit"]["cov"] == pig.equal_means_test(x[0, :5], x[0, 5:]).null_fit.cov.tolist()
    assert ends == ig.confidence_interval(x, "lam", method="wald", axis=1).high.tolist()
    assert message == c.status_message(FLAGS.BAD_RNG)
    for name, found in probe.functions(0.3).items():
        law, _, function = name.partition("_")
        expected = getattr(getattr(pigcore, law), function)(-0.3 if "ilog" in name else 0.3, 2, 3)
        assert found == (expected, expected), name

    x, first, second = rng.uniform(0.1, 0.9, (3, 20))
    expected = ig.sf(x, first, second), *pig.logpdf_grad(x, first, second)
    assert np.array_equal(probe.each(x, first, second), expected)
    assert probe.gradient(0.3) == list(ig.logpdf_grad(0.3, 2, 3))
    expected = ig.logcdf_grad(0.3, 2, 3), ig.logsf_grad(0.3, 2, 3)
    assert np.array_equal(probe.tail_gradients(0.3), expected)
    others = probe.draw_others(rng, 20_000)
    assert_uniform(ig.cdf(others[:2], 2, 3) / ig.cdf(1, 2, 3))
    assert_uniform(pig.cdf(others[2:4], 2, 3) / pig.cdf(0.5, 2, 3))
    assert_uniform(stats.gamma.cdf(others[4:], 2, scale=2 / 3))
    first, second = rng.uniform(0.1, 9, (2, 20_000))
    for law, row in zip((ig, pig), probe.draw_each(rng, first, second), strict=True):
        assert_uniform(law.cdf(row, first, second))

    draws = np.empty((8, 50_000))
    probe.draw(rng, draws)
    for law, row in zip([ig, pig] * 4, draws, strict=True):
        assert_uniform(law.cdf(row, 2, 3))

    x = draws[1, :50]
    for found, expected in zip(probe.fits(x), (ig.fit(x), pig.fit(x)), strict=True):
        assert found == pytest.approx(
            {name: getattr(expected, name) for name in found}, rel=1e-13, abs=0
        )
    for bad in ([0.2, 0.2], [0.2], [0.2, 0, 0.3], [0.2, np.nan]):
        assert all(np.isnan(found["loglik"]) for found in probe.fits(np.array(bad)))


@needs_compiler
@pytest.mark.parametrize("end, found", [("<{}", 0), ("{}", 1), ("0.0.2", 0), ("<99", 1)])
def test_cmake_honours_the_end_of_a_version_range(tmp_path, end, found):
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.19)\nproject(range C)\n"
        f"find_package(pigcore 0.0.1...{end.format(pigcore.__version__)} QUIET)\n"
        'file(WRITE found.txt "${pigcore_FOUND}")\n'
    )
    run(
        ["cmake", "-S.", "-Bbuild", f"-DCMAKE_PREFIX_PATH={pigcore.get_library_dir()}/cmake"],
        tmp_path,
    )
    assert (tmp_path / "found.txt").read_text() == str(found)
