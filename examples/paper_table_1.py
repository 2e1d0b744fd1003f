"""Table 1 of Gankhuu (2023), on the bundled prices of its three companies."""

import numpy as np
import pandas as pd

import rrr_sm

NAMES = {"JNJ": "Johnson & Johnson", "PEP": "PepsiCo", "JPM": "JPMorgan"}
REGIMES = ["up", "normal", "down"]


def table_column(three, one):
    """One company's part of the table, from its fits with three regimes and with one."""

    def each(values, style):
        return [format(value, style) for value in values]

    def single(value, style):
        return ["", format(value, style), ""]

    long_run = three.required_return("log", annualize=False).iloc[0]
    constant = one.required_return("log", annualize=False).iloc[0]
    moves = zip(REGIMES, three.transition_matrix.to_numpy(), strict=True)
    rows = {
        "mean log return": each(three.regime_means, ".2%"),
        **{f"moving from {regime}": each(row, ".3f") for regime, row in moves},
        "expected duration": each(three.expected_durations, ".2f"),
        "long-run probability": each(three.ergodic_probabilities, ".3f"),
        "long-run log return": single(long_run["estimate"], ".2%"),
        "error sd": single(np.sqrt(three.params["sigma2"]), ".3f"),
        "one regime: mean": single(constant["estimate"], ".2%"),
        "  95% lower": single(constant["lower"], ".2%"),
        "  95% upper": single(constant["upper"], ".2%"),
        "  error sd": single(np.sqrt(one.params["sigma2"]), ".3f"),
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=REGIMES)


prices = rrr_sm.datasets.three_companies()
columns, rates = {}, {}
for ticker, name in NAMES.items():
    three, one = (
        rrr_sm.DDMMarkovSwitchingVAR.from_prices(prices[ticker], k_regimes=k).fit() for k in (3, 1)
    )
    columns[name] = table_column(three, one)
    for kind in ("geometric", "arithmetic"):
        rates[name, kind] = three.required_return(kind).loc[ticker]

print("Quarterly log returns, 1990-2021 (Table 1 of Gankhuu, 2023, on the bundled prices)\n")
print(pd.concat(columns, axis=1).to_string())
print("\nPast return per year from three regimes, with 95% intervals\n")
print(pd.DataFrame(rates).T.to_string(float_format="{:.1%}".format))
print("\nThese are historical means. For a rate to discount at, see examples/cost_of_equity.py.")
