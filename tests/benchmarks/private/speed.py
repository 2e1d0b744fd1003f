"""How long the private-company models take on 81 quarters."""

from functools import partial

import numpy as np

import rrr_sm
from rrr_sm.core.errors import collect_warnings
from tests.benchmarks.harness import best_time, report
from tests.benchmarks.private.firms import firms, model, statements


def milliseconds(work, samples):
    return 1000 * np.array([best_time(partial(work, rows), 3) for rows in samples])


def main():
    samples = [statements(firm, "quarterly") for firm in firms().values()]
    times = milliseconds(lambda rows: model(rows, True).fit(), samples)
    report("default fit, inputs checked, median ms", np.median(times), at_most=50)
    report("  the slowest firm", times.max())
    some = samples[::5]
    payers = [rows for rows in some if rows["dividend"].gt(0).any()]
    for name, build in {
        "state space": lambda rows: model(rows, True),
        "constant ratio": lambda rows: rrr_sm.PrivateCompanyMarkovSwitching(
            rows["book_value"], rows["dividend"]
        ),
        "Bayesian": lambda rows: rrr_sm.PrivateCompanyBVAR(rows["book_value"], rows["dividend"]),
    }.items():
        times = milliseconds(lambda rows, build=build: build(rows).fit().summary(), some)
        report(f"{name}: fit and summary, median ms", np.median(times))
    for form, group in (("log", some), ("level", payers)):
        models = [model(rows, False, dynamics="estimate", form=form) for rows in group]
        em, lbfgs = (
            milliseconds(lambda each, method=method: each.fit(method=method), models)
            for method in ("em", "lbfgs")
        )
        gaps = np.array([each.fit().llf - each.fit(method="lbfgs").llf for each in models])
        print(f'dynamics="estimate", form="{form}", {len(models)} firms')
        report("  EM, median ms", np.median(em))
        report("  EM's time over L-BFGS's, in all", em.sum() / lbfgs.sum(), at_most=1)
        report("  share of firms where EM is faster", np.mean(em < lbfgs))
        report("  share where the maxima agree within 0.001", np.mean(np.abs(gaps) < 1e-3))
        report("  share where EM's is lower", np.mean(gaps < -1e-3))


if __name__ == "__main__":
    with collect_warnings():
        main()
