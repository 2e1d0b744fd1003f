"""What further figures would add to the valuation, with no known value.

Each attempt predicts what the appraisal misses, from other firms before 2008, and corrects the
model's estimate by it. Gradient boosting shows about the most that these figures hold.
Attempts are to be chosen by the held-out firms' years before 2008, and not by the years scored.
"""

import itertools

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import HuberRegressor

from rrr_sm.core.errors import collect_warnings
from tests.benchmarks.private.multiples.accuracy import rmse, score
from tests.benchmarks.private.multiples.firms import (
    FIRST_SCORED,
    FOLDS,
    MULTIPLES,
    STATEMENTS,
    cases,
    firms,
    fold,
    held_out_dynamics,
    tidy,
    valuation,
)


def panel(dynamics):
    """Every firm's years, with the appraisal at these constants."""
    rows = {
        name: own.assign(
            appraisal=valuation(own, 0, dynamics=dynamics).fit().appraisals["combined"],
            fold=fold(name),
        )
        for name, own in firms().items()
    }
    return pd.concat(rows).drop(columns="firm")


def candidates(rows):
    """Groups of figures, each free of the unit."""
    value, earnings, revenue = rows["appraisal"], rows["earnings"], rows["revenue"]
    net_debt = rows["debt"] - rows["cash"]
    enterprise = (rows["price"] + net_debt) / revenue
    peers = enterprise.groupby([rows["sector"], rows["year"]]).transform("median")

    def back(series, years):
        return series.groupby(level=0).shift(years)

    def growth(series, years):
        return (np.log(series.where(series > 0) / back(series, years).abs()) / years).clip(
            -0.3, 0.5
        )

    margin = (earnings / revenue).clip(-0.3, 0.4)
    groups = {
        "a constant alone": [0 * value],
        "debt": [np.log1p(rows["debt"] / value)],
        "cash": [np.log1p(rows["cash"] / value)],
        "sales bought with debt included": [
            np.log(((peers * revenue - net_debt) / value).clip(0.1, 10))
        ],
        "margins": [margin, margin - back(margin, 3), np.log1p(revenue / value)],
        "more on growth": [
            *(growth(revenue, years) for years in (1, 3, 5)),
            growth(rows["book_value"], 3),
            growth(earnings, 3),
        ],
        "dividends": [
            rows["dividend"] > 0,
            (rows["dividend"] / value).clip(0, 0.1),
            growth(rows["dividend"], 3),
        ],
        "the level of the multiples": [np.log(rows[name]) for name in MULTIPLES],
        "the size of losses": [np.log1p(-20 * earnings.clip(upper=0) / value)],
        "past earnings and book value": [
            *((back(earnings, years) / value).clip(-0.3, 0.3) for years in range(4)),
            (rows["book_value"] / value).clip(-1, 2),
        ],
    }
    tables = {name: pd.concat(each, axis=1).astype(float) for name, each in groups.items()}
    tables["all of these"] = pd.concat(tables, axis=1)
    return {name: table.replace([np.inf, -np.inf], np.nan) for name, table in tables.items()}


def corrections(rows, held_out):
    """By attempt, the predicted log price over the appraisal, for the firms of one fold."""
    miss = np.log(rows["price"] / rows["appraisal"])
    others = (rows["fold"] != held_out) & miss.notna()
    earlier = others & (rows["year"] < FIRST_SCORED)
    tables = candidates(rows)
    linear, trees = (
        HuberRegressor(max_iter=500),
        HistGradientBoostingRegressor(
            learning_rate=0.05, max_iter=150, max_depth=4, early_stopping=False
        ),
    )
    attempts = {name: (linear, table, earlier) for name, table in tables.items()} | {
        "all of these, by boosting": (trees, tables["all of these"], earlier),
        "the same, also on other firms' later years": (trees, tables["all of these"], others),
    }
    # Firms with losses are far noisier, and count for less, as they do in the model's own fit.
    losses = (rows["earnings"] < 0).groupby(level=0).transform(lambda s: s.ewm(alpha=0.3).mean())
    found, weights = {}, np.exp(-2.4 * losses)
    for name, (method, table, train) in attempts.items():
        x = table.fillna(table[train].median()).to_numpy()
        found[name] = method.fit(
            x[train], miss[train].clip(-2, 2), sample_weight=weights[train]
        ).predict(x)
    return pd.DataFrame(found, rows.index)[rows["fold"] == held_out]


def main():
    dynamics = held_out_dynamics()
    shifts = pd.concat([corrections(panel(dynamics[each]), each) for each in range(FOLDS)])
    table = {}
    groups = {"tidy": tidy(), "untidy": firms().keys() - tidy()}
    for early, (group, names) in itertools.product((True, False), groups.items()):
        sample = list(cases(sorted(names), early))
        label = f"{group}, {'before' if early else 'from'} {FIRST_SCORED}"
        models = (valuation(rows, 0, dynamics=dynamics[fold(name)]) for name, rows in sample)
        errors = score(models, sample)[0]
        own = shifts.loc[[(name, rows.index[-1]) for name, rows in sample]]
        table[label] = {"the model": rmse(errors)} | own.add(errors, axis=0).apply(rmse).to_dict()
    print(f"Error of today's log value from {STATEMENTS} statements; the aim is 0.33 on tidy firms")
    print(pd.DataFrame(table).round(3).to_string())


if __name__ == "__main__":
    with collect_warnings():
        main()
