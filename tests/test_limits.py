"""Work past a limit is refused before it starts: here it could get neither memory nor time."""

import subprocess
import sys

import pytest

CAPPED = """
import resource, sys, zipfile
import numpy as np
import rrr_sm
from rrr_sm import ConjugateBVAR, DDMMarkovSwitchingVAR as Switching

rng = np.random.default_rng(0)
y, long = rng.normal(0, 0.05, (200, 3)), rng.normal(0, 0.05, 3 * 10**5)
fitted, posterior = Switching(y[:, 0], 1, 1).fit(), ConjugateBVAR(y).fit()
with open("large", "wb") as file:
    file.truncate(501 * 10**6)
with zipfile.ZipFile("packed", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
    with archive.open("result.json", "w") as member:
        for _ in range(501):
            member.write(bytes(10**6))

in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 3 * 10**8,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(sum(resource.getrusage(0)[:2])) + 20,) * 2)
for work in [
    lambda: rrr_sm.load("large"),
    lambda: rrr_sm.load("packed"),
    lambda: Switching(y, 21),
    lambda: Switching(y, 10**9),
    lambda: Switching(long, 2, 5000),
    lambda: Switching(y, 1, arch=10**9),
    lambda: Switching(y).fit(search_reps=10**9),
    lambda: fitted.forecast(10**9),
    lambda: fitted.get_forecast(10**9),
    lambda: fitted.predict(0, 10**10),
    lambda: fitted.simulate(10**4, repetitions=10**6),
    lambda: fitted.required_return(annualize=False, horizon=10**10),
    lambda: ConjugateBVAR(long, 5000),
    lambda: posterior.sample(10**9),
    lambda: posterior.get_forecast(100, draws=10**8),
]:
    try:
        work()
    except rrr_sm.InputError as error:
        print("limit of" in str(error) or error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_every_limit_holds_under_a_cap_on_memory_and_time(tmp_path):
    printed = subprocess.check_output([sys.executable, "-c", CAPPED], cwd=tmp_path, text=True)
    assert printed.splitlines() == ["True"] * CAPPED.count("lambda:")
