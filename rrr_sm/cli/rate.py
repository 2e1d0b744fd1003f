"""``rrr-sm rate``."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from typing import Any

import pandas as pd

from rrr_sm.cli import files
from rrr_sm.cli.options import given
from rrr_sm.cli.outcome import Outcome, for_each
from rrr_sm.core.errors import InputError, warn
from rrr_sm.discount import cost_of_equity, market_beta
from rrr_sm.inputs import dates
from rrr_sm.io.readers import MarketData
from rrr_sm.reporting.content import Origin
from rrr_sm.switching import DDMMarkovSwitchingVAR, SwitchingResults

#: Less history than this would have almost no weight, and a standard error not to be trusted.
_FEWEST_YEARS, _FEWEST_RETURNS = 5, 12
_ASSUMPTIONS = ("beta", "premium", "extra_premium", "past_riskless", "long_run_roe", "fade_years")


def rate(options: Namespace) -> Outcome:
    """The cost of equity of the file's companies."""
    if options.beta_years is not None and not options.market:
        raise InputError("--beta-years needs an index to estimate beta from. Add --market FILE.")
    data, origin = files.read_main(options), Origin()
    if data.prices is None and data.book_values is None and data.earnings is None:
        raise InputError(
            f"{options.file} has no prices. Give a file of prices, or name their column with "
            "--column price=HEADER."
        )
    keywords = given(options, "riskless", *_ASSUMPTIONS)
    if options.market:
        market = files.read_index(options.market, options)
        keywords["beta"] = market_beta(
            data.log_returns(), market.log_returns(), years=options.beta_years
        )
        origin = Origin(notes=[f"For beta, {note}" for note in market.notes[:1]])
    history = None if options.no_history else _history(data)
    result = cost_of_equity(data, history=history, **keywords)
    document = result._document(options.alpha)
    tables, notes = list(document.report.tables), list(document.report.notes)
    if len(tables[0].frame) < len(result.methods):  # a summary lists only the first few
        tables[0] = document.answer_table
    if not options.no_history and result.methods["history"].hasnans:
        notes.append(f"The command fits a history only to {_FEWEST_YEARS} years of prices or more.")
    report = replace(document.report, tables=tables, notes=notes)
    return Outcome(replace(document, report=report), origin, result.methods)


def _history(data: MarketData) -> dict[Any, SwitchingResults] | None:
    """The mean past return of each company that has enough prices, from a model of one regime."""
    prices = {} if data.prices is None else data.prices
    enough = [company for company in prices if _is_long_enough(prices[company].dropna())]
    if not enough:
        return None

    def fit(company: Any) -> SwitchingResults:
        return DDMMarkovSwitchingVAR(files.only(data, [company]).log_returns(), k_regimes=1).fit()

    results, errors = for_each(enough, fit)
    for company, error in errors.items():
        warn(f"The past returns of {company} are left out. {error}")
    return results or None


def _is_long_enough(prices: pd.Series) -> bool:
    if len(prices) <= _FEWEST_RETURNS or not dates.is_dated(prices.index):
        return False
    first, last = dates.timestamps(prices.index[[0, -1]])
    return bool(last >= first + pd.DateOffset(years=_FEWEST_YEARS, days=-7))
