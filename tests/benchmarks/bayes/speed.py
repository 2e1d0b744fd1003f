"""ConjugateBVAR's speed and memory, beside the PyPI package bvar, and with 100 stocks."""

import json
import time
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd

from rrr_sm import ConjugateBVAR, MinnesotaPrior
from rrr_sm.bayes import forecasts, posterior
from tests.benchmarks.harness import (
    best_time,
    data_path,
    in_new_process,
    monthly_log_returns,
    report,
)

LAGS, DRAWS, STEPS = 5, 5000, 12
RATES = ["FEDFUNDS", "UNRATE", "CUMFNS", "TB3MS", "GS10", "BAA10YM"]
STAGES = ["tuning", "5,000 draws", "12-step forecast"]


def macro():
    """243 quarters of 20 US series: 100 times the log of all but the rates."""
    table = pd.read_csv(data_path("macro_quarterly.csv"), index_col=0).iloc[:243]
    levels = table.columns.difference(RATES)
    table[levels] = 100 * np.log(table[levels])
    return table.set_axis(pd.PeriodIndex(table.index, freq="Q"))


def ours(data):
    """Yields after each stage. The forecast makes its own draws, and includes a 68% band."""
    result = ConjugateBVAR(data, LAGS, prior=MinnesotaPrior(unit_root=True)).fit()
    yield
    sample = result.sample(DRAWS, rng=0)
    yield
    forecast = result.get_forecast(STEPS, draws=DRAWS)
    yield sample, forecast.conf_int(0.32)


def peer(data):
    """The same stages with the Minnesota prior alone, and every draw kept for the forecast."""
    import bvar

    prior = bvar.NaturalConjugate(minnesota=True, soc=False, sur=False)
    model = bvar.BVAR(LAGS, prior, stationary=False, random_state=0)
    model.optimise_hyperparameters(data)
    yield
    model.sample(data, N_draws=DRAWS, progressbar=False)
    yield
    yield model.forecast(STEPS, N_draws=DRAWS, N_burn=0)


def print_times(stages, repeats):
    data, times = macro(), np.empty((repeats, len(STAGES)))
    for row in times:
        row[:] = np.diff([time.process_time(), *(time.process_time() for _ in stages(data))])
    print(json.dumps(times.tolist()))


def measure(name, repeats):
    """Processor seconds by run and stage, and the peak memory of its own process."""
    module = "tests.benchmarks.bayes.speed"
    printed, megabytes = in_new_process(
        f"import {module} as m; m.print_times(m.{name}, {repeats})", OPENBLAS_NUM_THREADS="1"
    )
    return np.array(json.loads(printed.splitlines()[-1])), megabytes


def gain_from_own_normals(work):
    """The time of a whole call with NumPy's normal numbers, over its time with ours."""

    def seconds():
        start = time.process_time()
        work()
        return time.process_time() - start

    def with_numpy():
        plain = {"standard_normal": lambda rng, *shape: rng.standard_normal(shape)}
        with mock.patch.multiple(posterior, **plain), mock.patch.multiple(forecasts, **plain):
            return seconds()

    numpy, own = np.min([(with_numpy(), seconds()) for _ in range(7)], axis=0)
    return numpy / own


def main():
    stocks = monthly_log_returns().iloc[:, :100]
    (own, own_memory), (other, other_memory) = measure("ours", 5), measure("peer", 5)
    first = other[0].sum() / own[0].sum()
    own, other = (times[times.sum(axis=1).argmin()] for times in (own, other))
    for stage, a, b in zip(STAGES, own, other, strict=True):
        print(f"{stage}: {a:.3f} s, and {b:.3f} s with bvar")
    report("all three, times as fast as bvar", sum(other) / sum(own), at_least=20)
    report("  in the first run of each process, on memory not yet touched", first)
    report("  without sample(), as the forecast makes its own draws", sum(other) / sum(own[::2]))
    report("peak memory, MB", own_memory, at_most=500)
    report("bvar's peak memory, MB", other_memory)

    result = ConjugateBVAR(macro(), LAGS, prior=MinnesotaPrior(unit_root=True)).fit()
    calls = partial(result.sample, DRAWS), partial(result.get_forecast, STEPS, draws=DRAWS)
    for stage, call in zip(STAGES[1:], calls, strict=True):
        report(
            f"{stage}, times as long with NumPy's normals",
            gain_from_own_normals(call),
            at_least=1.1,
        )

    def fit():
        return ConjugateBVAR(stocks, order=1).fit()

    report("100 stocks, one lag: fit, seconds", best_time(fit), at_most=1)
    report("  with required_return", best_time(lambda: fit().required_return(), 2))
    report("  with summary", best_time(lambda: str(fit().summary()), 2))


if __name__ == "__main__":
    main()
