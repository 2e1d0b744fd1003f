"""The constants that `ValuationDynamics` ships: `from_peers` on every firm and year."""

import time
from dataclasses import asdict

import rrr_sm
from tests.benchmarks.harness import report
from tests.benchmarks.private.multiples.firms import firms, fit_peers


def main():
    names, start = list(firms()), time.process_time()
    fitted, shipped = asdict(fit_peers(names)), asdict(rrr_sm.ValuationDynamics())
    report(f"from_peers on {len(names)} firms, seconds", time.process_time() - start)
    for name, value in fitted.items():
        print(f"    {name}: float = {value:.3g}")
    gap = max(abs(fitted[name] / shipped[name] - 1) for name in fitted)
    report("largest relative gap to the shipped constants", gap, at_most=0.02)


if __name__ == "__main__":
    main()
