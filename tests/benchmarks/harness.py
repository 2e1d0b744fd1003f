"""What the benchmarks share. Run one with `python -m tests.benchmarks.<name>`."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd


def data_path(name):
    folder = os.environ.get("RRR_SM_DATA")
    if not folder:
        print(f"skipped: RRR_SM_DATA does not name the folder that holds {name}")
        raise SystemExit(0)
    return Path(folder) / name


def monthly_log_returns():
    """Log returns of 150 stocks; the first 125 are complete."""
    simple = pd.read_csv(data_path("monthly_returns.csv"), index_col=0)
    return np.log1p(simple.set_axis(pd.PeriodIndex(simple.index, freq="M")))


def best_time(work, repeats=5):
    """The shortest of several timings of `work()`, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_new_process(code, **environment):
    """Run `code` in a new interpreter. Return what it printed and its peak memory in MB."""
    peak = "print(next(s.split()[1] for s in open('/proc/self/status') if s.startswith('VmHWM')))"
    done = subprocess.run(
        [sys.executable, "-c", f"{code}\n{peak}"],
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    *printed, kilobytes = done.stdout.splitlines()
    return "\n".join(printed), int(kilobytes) * 1024 / 1e6


def report(what, value, *, at_least=None, at_most=None):
    """Print a figure beside its target, if it has one."""
    bounds = {"at least": at_least, "at most": at_most}
    target = " and ".join(f"{word} {bound}" for word, bound in bounds.items() if bound is not None)
    met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    verdict = f"  (target {target}: {'met' if met else 'MISSED'})" if target else ""
    print(f"{what}: {value:.4g}{verdict}", flush=True)
