"""``rrr-sm rate``."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from rrr_sm.cli import files
from rrr_sm.cli.options import given
from rrr_sm.cli.outcome import Outcome, for_each, together
from rrr_sm.core.errors import InputError, warn
from rrr_sm.discount import CostOfEquity, cost_of_equity, market_beta
from rrr_sm.discount.assumptions import ASSUMPTIONS
from rrr_sm.inputs import dates
from rrr_sm.inputs.broadcasting import listing
from rrr_sm.io.readers import MarketData
from rrr_sm.switching import DDMMarkovSwitchingVAR

#: Less history than this would have almost no weight, and a standard error not to be trusted.
_FEWEST_YEARS, _FEWEST_RETURNS = 5, 12


def rate(options: Namespace, data: MarketData) -> Outcome:
    """The cost of equity of the file's companies."""
    if data.prices is None and data.book_values is None and data.earnings is None:
        raise InputError(
            f"{options.file} has no prices. Give a file of prices, or name their column with "
            "--column price=HEADER."
        )
    market = files.read_index(options, "market") if options.market else None
    histories = {} if options.no_history else _histories(data)

    def rated(some: Sequence[Any]) -> CostOfEquity:
        own, keywords = files.only(data, some), given(options, *ASSUMPTIONS)
        if market:
            returns = own.log_returns(), market.log_returns()
            keywords["beta"] = market_beta(*returns, years=options.beta_years)
        history = {company: histories[company] for company in some if company in histories}
        return cost_of_equity(own, history=history or None, **keywords)

    result, errors = together(files.companies_of(data), rated)
    priced = [] if data.prices is None else data.prices.dropna(axis=1, how="all").columns
    if unpriced := [company for company in result.methods.index if company not in priced]:
        warn(f"There is no price for {listing(unpriced)}, so the rate rests on the CAPM alone.")
    document = result._document(options.alpha)
    if len(document.report.tables[0].frame) < len(result.methods):  # a summary lists only a few
        tables = [document.answer_table, *document.report.tables[1:]]
        document = replace(document, report=replace(document.report, tables=tables))
    if not options.no_history and result.methods["history"].hasnans:
        note = f"The command fits a history only to {_FEWEST_YEARS} years of prices or more."
        document = document.with_notes([note])
    notes = [f"For beta, {market.notes[0]}"] if market else []
    return Outcome(document, notes, result.methods, errors)


def _histories(data: MarketData) -> dict[Any, Any]:
    """The mean past return of each company that has enough prices, from a model of one regime."""
    prices = {} if data.prices is None else data.prices
    enough = [company for company in prices if _is_long_enough(prices[company].dropna())]
    if not enough:
        return {}

    def fit(company: Any) -> Any:
        return DDMMarkovSwitchingVAR(files.only(data, [company]).log_returns(), k_regimes=1).fit()

    results, errors = for_each(enough, fit)
    for company, error in errors.items():
        warn(f"The past returns of {company} are left out. {error}")
    return results


def _is_long_enough(prices: pd.Series) -> bool:
    if len(prices) <= _FEWEST_RETURNS or not dates.is_dated(prices.index):
        return False
    first, last = dates.timestamps(prices.index[[0, -1]])
    return bool(last >= first + pd.DateOffset(years=_FEWEST_YEARS, days=-7))
