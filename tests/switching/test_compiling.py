"""What is compiled and when, where it is kept, and what happens without numba's internals."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import rrr_sm
from rrr_sm.switching.kernels import compiler

#: One small kernel, in a process whose standard error claims to be a terminal.
SETTLE = """
import sys, numpy as np
sys.stderr.isatty = lambda: True
from rrr_sm.switching.kernels.initial import settle
limit, square = np.empty((2, 2, 2))
settle(np.array([[0.9, 0.1], [0.3, 0.7]]), limit, square)
print(limit[0, 0])
"""


def run(code, folder=None, **environment):
    options = {"capture_output": True, "text": True, "cwd": folder, "env": os.environ | environment}
    done = subprocess.run([sys.executable, "-c", code], check=False, **options)
    assert done.returncode == 0, done.stderr
    return done


def test_the_installed_numba_passes_the_trial():
    assert compiler.TOOLS.__name__.endswith("internals")


def test_one_regime_without_garch_does_not_even_import_numba(tmp_path):
    code = """
import sys, rrr_sm
prices = rrr_sm.datasets.three_companies()
for distribution in ("normal", "t"):
    results = rrr_sm.DDMMarkovSwitchingVAR.from_prices(
        prices, k_regimes=1, order=1, distribution=distribution, initialization="steady-state"
    ).fit()
    results.summary(), results.get_forecast(2).conf_int(), results.simulate(3), results.irf(2)
    results.most_likely_regimes, results.test_normality(), results.save("one.rrr")
    rrr_sm.load("one.rrr").required_return(horizon=2)
print("numba" in sys.modules)
"""
    home = str(Path(rrr_sm.__file__).parents[1])
    assert run(code, tmp_path, PYTHONPATH=home).stdout.strip() == "False"


def test_kernels_are_kept_until_any_of_their_files_changes(tmp_path):
    package = tmp_path / "rrr_sm"
    shutil.copytree(Path(rrr_sm.__file__).parent, package, ignore=shutil.ignore_patterns("*.pyc"))

    def settle():
        done = run(
            SETTLE, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"), PYTHONDONTWRITEBYTECODE="1"
        )
        return round(float(done.stdout), 9), done.stderr.count("Compiling")

    assert settle() == (0.75, 1)
    assert settle() == (0.75, 0)
    assert not list(package.rglob("*.nb*"))
    (kept,) = (tmp_path / "cache").rglob("*settle*")
    kept.write_bytes(kept.read_bytes()[:-50])
    assert settle() == (0.75, 1)
    # Another install of the same version, with the same file sizes and times, but other code.
    source = package / "switching" / "kernels" / "initial.py"
    before = source.stat()
    source.write_text(source.read_text().replace("(transition[i, j] +", "(transition[j, i] +"))
    os.utime(source, ns=(before.st_atime_ns, before.st_mtime_ns))
    share, notices = settle()
    assert share != 0.75
    assert notices == 1


def test_a_cache_that_cannot_be_written_costs_only_time_and_a_pipe_gets_no_notice(tmp_path):
    (tmp_path / "file").touch()
    done = run(SETTLE.replace("True", "False"), NUMBA_CACHE_DIR=str(tmp_path / "file" / "cache"))
    assert (round(float(done.stdout), 9), done.stderr) == (0.75, "")


@pytest.mark.filterwarnings("ignore::rrr_sm.IdentificationWarning")
def test_plain_numba_gives_the_same_fit_when_an_internal_is_gone(returns):
    code = """
import numba.core.compiler, rrr_sm
del numba.core.typed_passes.NativeLowering
prices = rrr_sm.datasets.three_companies()["JPM"]
print(rrr_sm.DDMMarkovSwitchingVAR.from_prices(prices, switching_variance=True).fit().llf)
print(rrr_sm.switching.kernels.compiler.TOOLS.__name__)
"""
    llf, tools = run(code).stdout.split()
    assert tools.endswith("plain")
    ours = rrr_sm.DDMMarkovSwitchingVAR(returns["JPM"], switching_variance=True).fit()
    assert_allclose(float(llf), ours.llf, rtol=1e-10)
