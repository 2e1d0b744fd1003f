"""Ideas for beating the flat rate, tuned on 455 firms and judged on 151, and the other way round.

An idea has a strength, where 0 is the shipped method. The gain's standard error comes from
resampling firms. All firms share one period, so it understates the doubt.
"""

import numpy as np
import pandas as pd

from rrr_sm.discount import formulas
from tests.benchmarks.discount import firms
from tests.benchmarks.discount.accuracy import describe
from tests.benchmarks.harness import report

STRENGTHS = (0, 0.25, 0.5, 1)


def against_peers(values, panel, by=()):
    """The median of `values` in the quarter before, among all firms or those alike in `by`."""
    quarter = panel["date"].dt.to_period("Q")
    groups = [panel[name] for name in by]
    medians = values.groupby([quarter + 1, *groups]).median()
    keys = pd.MultiIndex.from_arrays([quarter, *groups]) if by else quarter
    return pd.Series(medians.reindex(keys).to_numpy())


def ideas(panel, cases):
    """For each idea, the function from a strength to the assumptions that it changes."""
    bought = -panel.groupby("firm")["shares"].pct_change(fill_method=None) * panel["price"]
    buybacks = 4 * firms.rolling(panel.assign(x=bought), "x", 20, 8).median().droplevel(0)

    roe = (cases["earnings"] / cases["opening_book"]).where(cases["opening_book"] > 0)
    sector_roe = against_peers(roe, panel, ["sector"]) - against_peers(roe, panel)

    leverage = 1 + 0.65 * (panel["debt"] / panel["price"]).clip(0, 2)
    relevered = (leverage / against_peers(leverage, panel)).fillna(1)

    size = np.log(panel["price"] * panel["shares"])
    smallness = (against_peers(size, panel) - size).clip(-3, 3).fillna(0)

    earned = firms.rolling(panel, "log_return", 20, 12).mean().droplevel(0) * 4
    lag = (against_peers(earned, panel) - earned).clip(-0.3, 0.3).fillna(0)

    return {
        "buybacks as payout": lambda s: {
            "dividend": cases["dividend"] + s * buybacks.clip(lower=0).fillna(0)
        },
        "the sector's long-run return on equity": lambda s: {
            "long_run_roe": 0.15 + s * sector_roe.fillna(0)
        },
        "the firm keeps part of its return on equity": lambda s: {
            "long_run_roe": 0.15 + s * (roe.clip(0.1, 0.3) - 0.15).fillna(0)
        },
        "a beta from leverage": lambda s: {"beta": 1 + s * (relevered - 1)},
        "a premium for small size": lambda s: {"extra_premium": s * 0.01 * smallness},
        "the last five years' return reverses": lambda s: {"extra_premium": s * 0.1 * lag},
    }


def gain(squares, shipped, firm):
    """The fall in the error, in percent, and its standard error."""
    sums = pd.concat([squares, shipped], axis=1).groupby(firm).sum().to_numpy()
    draws = np.random.default_rng(0).integers(len(sums), size=(1000, len(sums)))
    new, old = np.vstack([sums.sum(axis=0), sums[draws].sum(axis=1)]).T
    gains = 100 * (1 - np.sqrt(new / old))
    return gains[0], gains[1:].std()


def judge(panel, cases, tuning, judged):
    def rates(changes):
        return pd.Series(formulas.forward_rates(cases.assign(**changes), 12)["forward"])

    def squares(rate):
        return ((rate - panel["realised"]) ** 2)[judged]

    flat, table = firms.error(firms.FLAT, panel, judged), {}
    scored = firms.scored(panel) & panel["firm"].isin(panel["firm"][judged])
    for name, changes in ideas(panel, cases).items():
        tried = {strength: rates(changes(strength)) for strength in STRENGTHS}
        best = min(tried, key=lambda strength: firms.error(tried[strength], panel, tuning))
        size, std_err = gain(squares(tried[best]), squares(tried[0]), panel["firm"])
        steadiness = describe(tried[best], panel, scored)
        table[name] = {
            "strength": best,
            "over flat": firms.error(tried[best], panel, judged) / flat,
            "gain, %": size,
            "std err": std_err,
            **{key: steadiness[key] for key in ("within 4-16%", "yearly change")},
        }
    print(f"\nJudged on {panel['firm'][judged].nunique()} firms with ten more years")
    print(pd.DataFrame(table).T.round(3).to_string())
    report("the shipped method over the flat rate", firms.error(rates({}), panel, judged) / flat)
    quarter = panel["date"].dt.to_period("Q")
    known = panel["realised"][judged].groupby(quarter).transform("mean")
    report("with each quarter's mean return foreseen", firms.error(known, panel, judged) / flat)


def survival(panel, rows):
    """The ten-year return by fifths of size. Small firms are in the data only if they grew."""
    size = (panel["price"] * panel["shares"])[rows]
    fifth = np.ceil(5 * size.groupby(panel["date"].dt.to_period("Q")).rank(pct=True))
    means = 100 * panel["realised"].groupby(fifth).mean()
    print("\nTen-year return from the smallest fifth to the largest:", means.round(1).tolist())


if __name__ == "__main__":
    panel = firms.all_firms()
    cases = firms.cases(panel)
    rows = firms.scored(panel) & panel["realised"].notna()
    tidy = panel["firm"].isin(firms.tidy_firms()["firm"])
    judge(panel, cases, rows & ~tidy, rows & tidy)
    judge(panel, cases, rows & tidy, rows & ~tidy)
    survival(panel, rows)
