"""The error of today's log value on listed firms with their prices hidden, against plain methods.

The constants that score a firm are fitted to other firms, and to years before 2008.
`--quick` leaves out `PrivateCompanyStateSpace`, which takes most of the time.
"""

import sys

import numpy as np
import pandas as pd

from rrr_sm.core.errors import collect_warnings
from tests.benchmarks.harness import report
from tests.benchmarks.private.multiples.firms import (
    AGES,
    FIGURES,
    MULTIPLES,
    cases,
    firms,
    fold,
    held_out_dynamics,
    state_space,
    tidy,
    valuation,
)

TARGETS = dict(zip(AGES, (0.41, 0.23, 0.32, 0.35), strict=True))


def rmse(errors):
    return np.sqrt(np.nanmean(np.square(errors)))


def score(models, sample):
    """The log errors of today's value, and whether each 90% band holds the price."""
    bands = np.array([model.fit().value(alpha=0.1).to_numpy()[-1] for model in models])
    prices = np.array([rows["price"].iloc[-1] for _, rows in sample])
    return np.log(bands[:, 0] / prices), (bands[:, 1] <= prices) & (prices <= bands[:, 2])


def plain_errors(rows, age):
    """Each plain method's log error. With a known value, a method keeps its premium."""
    by_multiple = rows[FIGURES].to_numpy() * rows[MULTIPLES].to_numpy()
    logs = pd.DataFrame(np.log(np.where(by_multiple > 0, by_multiple, np.nan)))
    methods = {
        "the sector's price to book": logs[0].to_numpy(),
        "the mean of three multiples": logs.mean(axis=1).to_numpy(),
        "the known value times the sector's index": np.log(rows["index"].to_numpy()),
    }
    gaps = {name: values - np.log(rows["price"].to_numpy()) for name, values in methods.items()}
    if not age:
        return {name: gaps[name][-1] for name in list(gaps)[:2]}
    return {name: gap[-1] - gap[-1 - age] for name, gap in gaps.items()}


def by_kind(sample, errors, covered):
    kinds = {
        "no loss": lambda rows: (rows["earnings"] >= 0).all(),
        "a loss in the last year": lambda rows: rows["earnings"].iloc[-1] < 0,
        "only losses": lambda rows: (rows["earnings"] < 0).all(),
        "negative book value": lambda rows: rows["book_value"].iloc[-1] < 0,
    }
    for label, holds in kinds.items():
        own = np.array([holds(rows) for _, rows in sample])
        print(
            f"    {label}, {own.sum()} cases: error {rmse(errors[own]):.3f}, median "
            f"{np.median(errors[own]):.3f}, 90% band covers {covered[own].mean():.3f}"
        )


def compare(sample, dynamics, is_tidy):
    for age in AGES:
        print(f"  known value {age} years old" if age else "  no known value")
        models = (valuation(rows, age, dynamics=dynamics[fold(name)]) for name, rows in sample)
        errors, covered = score(models, sample)
        report("    error", rmse(errors), at_most=TARGETS[age] if is_tidy else None)
        report("    median size of the error", np.median(np.abs(errors)))
        if is_tidy and not age:
            report("    error, against the aim", rmse(errors), at_most=0.33)
        report("    90% band covers", covered.mean(), at_least=0.86, at_most=0.96)
        if not is_tidy and not age:
            by_kind(sample, errors, covered)
        plain = pd.DataFrame([plain_errors(rows, age) for _, rows in sample])
        if is_tidy and "--quick" not in sys.argv:
            models = (state_space(rows, age) for _, rows in sample)
            plain["PrivateCompanyStateSpace"] = score(models, sample)[0]
        for name, theirs in plain.items():
            ratio = rmse(errors[theirs.notna()]) / rmse(theirs)
            report(f"    {name}: {rmse(theirs):.3f}; ours over it", ratio, at_most=1)


def with_less_data(sample, dynamics):
    variants = {
        "one statement": (1, {}),
        "three statements": (3, {}),
        "no revenue": (8, {"revenue": None}),
        "no book value": (8, {"book_value": None}),
        "no earnings": (8, {"earnings": None}),
        "one book value only": (1, {"earnings": None, "revenue": None}),
        "one year's revenue only": (1, {"earnings": None, "book_value": None}),
        "no multiples": (8, {"multiples": None}),
    }
    for label, (count, options) in variants.items():
        models = (
            valuation(rows.iloc[-count:], 0, dynamics=dynamics[fold(name)], **options)
            for name, rows in sample
        )
        errors, covered = score(models, sample)
        print(f"  {label}: error {rmse(errors):.3f}, 90% band covers {covered.mean():.3f}")


def main():
    dynamics = held_out_dynamics()
    samples = {
        "tidy": list(cases(sorted(tidy()))),
        "untidy": list(cases(sorted(firms().keys() - tidy()))),
    }
    for label, sample in samples.items():
        print(f"{len(sample)} cases of {len({name for name, _ in sample})} {label} firms")
        compare(sample, dynamics, label == "tidy")
    print("tidy firms with less data and no known value")
    with_less_data(samples["tidy"], dynamics)


if __name__ == "__main__":
    with collect_warnings():
        main()
