"""A fit and its `value()` on eight statements, against `PrivateCompanyStateSpace` on the same."""

import time

import numpy as np

from rrr_sm.core.errors import collect_warnings
from tests.benchmarks.harness import report
from tests.benchmarks.private.multiples.firms import cases, state_space, tidy, valuation


def seconds(build, rows, age):
    """Processor time to check the inputs and build the model, and then to fit and value."""
    start = time.process_time()
    model = build(rows, age)
    built = time.process_time()
    model.fit().value()
    return built - start, time.process_time() - built


def with_buybacks(rows, age):
    return valuation(rows, age, capital_raised=-0.03 * rows["price"])


def main():
    sample = [rows for _, rows in cases(sorted(tidy())[::3])][::12]
    for age in (0, 3):
        builds = (valuation, with_buybacks, state_space)
        runs = [[[seconds(b, rows, age) for b in builds] for rows in sample] for _ in range(3)]
        ours, capital, theirs = 1000 * np.min(runs, axis=0).mean(axis=0)
        print(f"known value {age} years old" if age else "no known value")
        report("  PrivateCompanyValuation, from the tables to value(), ms", ours.sum())
        report("  PrivateCompanyStateSpace, ms", theirs.sum())
        report("  ratio", ours.sum() / theirs.sum(), at_most=0.333)
        report("  ratio for fit() and value() alone", ours[1] / theirs[1], at_most=0.333)
        report("  ratio with a buyback every year", capital.sum() / theirs.sum())


if __name__ == "__main__":
    with collect_warnings():
        main()
