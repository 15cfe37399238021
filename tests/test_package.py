import os
import subprocess
import sys

import pytest
from helpers import run_python

import pigcore
from pigcore import datasets
from pigcore.__main__ import main
from pigcore._kernels.runtime import isa as instruction_sets


def test_the_demo_analyses_the_data_on_the_instruction_set_in_use(capsys):
    assert main([]) == 0
    printed = capsys.readouterr().out
    assert f"instruction set: {instruction_sets.current()}" in printed
    assert f"{pigcore.pig.fit(datasets.state_crime()['poverty']).phi:.4g}" in printed
    assert max(map(len, printed.splitlines())) <= 100 and len(printed.splitlines()) < 90
    assert "sd(const | type)" in printed and "corrected for so few failures" in printed


@pytest.mark.parametrize(
    ("flag", "text"), [("--help", "reproduce"), ("--version", pigcore.__version__)]
)
def test_flags(flag, text):
    assert text in subprocess.check_output([sys.executable, "-m", "pigcore", flag], text=True)


def test_a_closed_pipe_gives_no_traceback():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-m", "pigcore"], **pipes) as demo:
        demo.stdout.close()
        assert demo.stderr.read() == b""


def test_the_environment_chooses_the_instruction_set(isa):
    printed = run_python(
        "import pigcore; pigcore.show_config()", env=os.environ | {"PIGCORE_ISA": isa}
    )
    assert f"instruction set: {isa}\n" in printed


def test_an_unknown_instruction_set_is_reported():
    code = """
        import warnings
        with warnings.catch_warnings(record=True) as caught:
            import pigcore
        print(caught[0].message)
    """
    assert "but it is 'mmx'" in run_python(code, env=os.environ | {"PIGCORE_ISA": "mmx"})


def test_importing_the_laws_loads_nothing_heavy():
    printed = run_python("""
        import sys
        from pigcore import ig, pig
        print({"scipy.stats", "scipy.optimize", "pandas", "matplotlib"} & set(sys.modules))
    """)
    assert printed == "set()\n"
