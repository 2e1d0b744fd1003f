"""Choose and fit the values of `dynamics="listed"`, by cross-validation over firms.

Each candidate is `from_peers` on four fifths of the firms, perhaps altered, and is scored on the
other fifth. The winner has the least log loss over the three designs. It takes a few minutes.
"""

from dataclasses import asdict, replace

import pandas as pd

from tests.benchmarks.harness import report
from tests.benchmarks.private.firms import DESIGNS, firms, fit_peers, score

FOLDS = 5


def slower(factor):
    """A longer half-life. Fitted ratios revert partly through prices, which accounts never show."""
    return lambda fitted: replace(fitted, persistence=fitted.persistence ** (1 / factor))


CANDIDATES = {
    "five values only": lambda fitted: replace(fitted, passthrough=0, profit_sd=0),
    "with special items": lambda fitted: replace(fitted, profit_sd=0),
    "with lasting profit": lambda fitted: replace(fitted, passthrough=0),
    "with both": slower(1),
    "both, half-life x 1.5": slower(1.5),
    "both, half-life x 2": slower(2),
    "both, half-life x 3": slower(3),
}


def held_out_scores(with_benchmark):
    names, rows = list(firms()), []
    for fold in range(FOLDS):
        held_out = names[fold::FOLDS]
        fitted = fit_peers([name for name in names if name not in held_out], with_benchmark)
        rows += [
            {"fold": fold, "candidate": candidate, "design": design}
            | score(firms()[name], design, with_benchmark, dynamics=alter(fitted))._asdict()
            for candidate, alter in CANDIDATES.items()
            for design in DESIGNS
            for name in held_out
        ]
    return pd.DataFrame(rows)


def best(scores):
    return scores.groupby("candidate")["log_loss"].mean().idxmin()


def main():
    for with_benchmark in (False, True):
        scores = held_out_scores(with_benchmark)
        print(f"\n{'With' if with_benchmark else 'Without'} a benchmark, on held-out firms")
        table = scores.pivot_table("error", "candidate", "design", "median", sort=False)
        print(table.assign(log_loss=scores.groupby("candidate")["log_loss"].mean()).round(3))
        # The choice itself is made without the fold that it is scored on.
        chosen = scores["fold"].map({k: best(scores[scores["fold"] != k]) for k in range(FOLDS)})
        for design, own in scores[scores["candidate"] == chosen].groupby("design", sort=False):
            report(f"{design}: median error", own["error"].median())
            report(f"{design}: 90% band covers", own["covered"].mean())
        final = CANDIDATES[best(scores)](fit_peers(list(firms()), with_benchmark))
        print(best(scores), {name: round(v, 4) for name, v in asdict(final).items()})


if __name__ == "__main__":
    main()
