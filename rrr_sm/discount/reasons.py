"""Why a method, or the rate itself, is missing."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rrr_sm.discount.statements import STALE_YEARS
from rrr_sm.discount.timeline import YEAR


def with_reasons(cases: pd.DataFrame) -> pd.DataFrame:
    """The cases with ``no_fading``, ``no_lasting`` and ``no_rate``: a reason, or no text."""
    no_yield = {"no riskless yield is as early as the price": cases["riskless"].isna()}
    common = {
        "no price was given": cases["price"].isna(),
        **no_yield,
        "no book values or earnings were given": ~cases["has_accounts"],
        "every statement is later than the price": cases["statement_day"].isna(),
        f"the last statement is over {STALE_YEARS} years older than the price": (
            cases["day"] - cases["statement_day"] > STALE_YEARS * YEAR
        ),
        "the riskless yield is not below long_run_roe": cases["riskless"] >= cases["long_run_roe"],
        "there are no recent earnings, nor two book values to derive them from": (
            cases["earnings"].isna()
        ),
    }
    causes = {
        "fading": {
            **common,
            "there is no recent book value": cases["book_value"].isna(),
            "the book value is not above zero": cases["book_value"] <= 0,
            "the mean of past book values is not above zero": cases["opening_book"] <= 0,
            "no rate between the yield and 100% gives the price": True,
        },
        "lasting": {
            **common,
            "the mean earnings are not above zero": cases["earnings"] <= 0,
            "it would be above 100%": True,
        },
        "estimate": no_yield,
    }
    reasons = {
        method: np.select([cases[method].notna(), *own.values()], ["", *own], "").astype(object)
        for method, own in causes.items()
    }
    return cases.assign(
        no_fading=reasons["fading"], no_lasting=reasons["lasting"], no_rate=reasons["estimate"]
    )
