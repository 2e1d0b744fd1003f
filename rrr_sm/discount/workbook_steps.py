"""Each step from a company's figures to its cost of equity, as a spreadsheet's formula.

These mirror ``formulas.py``. A figure that does not apply is the text "n/a".
"""

from __future__ import annotations

from typing import NamedTuple

from rrr_sm.discount import formulas
from rrr_sm.reporting.formats import AMOUNT, PERCENT, PLAIN, Format, decimals

#: The solved rate is stale once it misses the price by more than this fraction.
TOLERANCE = 1e-4
STALE = "STALE"

#: By the names of their cells: a label, and what each one means.
ASSUMPTIONS = {
    "riskless": ("Riskless yield", "The long government yield. Dividends grow at it in the end."),
    "premium": ("Market premium", "What the whole market is expected to earn above that yield."),
    "beta": ("Beta", "How strongly the share moves with the market."),
    "extra_premium": ("Extra premium", "For size or country. It is added in full."),
    "long_run_roe": ("Long-run return on equity", "Where profitability ends up."),
    "past_riskless": ("Mean yield over the history", "If it is n/a, today's yield stands in."),
}
#: By the names of their cells: a label, the value and its format.
CONSTANTS = {
    "max_roe": ("Highest starting return on equity", formulas.MAX_ROE, PERCENT),
    "payout_roe": ("Lowest return behind the starting payout", formulas.PAYOUT_ROE, PERCENT),
    "min_payout": ("Lowest long-run payout", formulas.MIN_STABLE_PAYOUT, PERCENT),
    "earnings_lead": ("Years from mean earnings to next year's", formulas.EARNINGS_LEAD, PLAIN),
    "max_rate": ("Highest implied rate", formulas.MAX_RATE, PERCENT),
    "least_margin": ("Least margin of a 90% band", formulas.BAND, PERCENT),
    "margin_quantile": ("Standard errors in that margin", formulas.BAND_QUANTILE, PLAIN),
    "assumed_gap": ("Gap to the CAPM without an implied rate", formulas.ASSUMED_GAP, PERCENT),
}


class Step(NamedTuple):
    """A row of the calculation. ``{key}`` in a formula is the company's cell in that key's row."""

    key: str
    label: str
    how: str
    #: None for a number, which a user may type over unless it has a look of its own.
    formula: str | None = None
    style: Format = PERCENT
    look: str = ""


def style_of(assumption: str) -> Format:
    """How one of the assumptions is shown."""
    return decimals(3) if assumption == "beta" else PERCENT


def _assumed(name: str) -> Step:
    label, formula = ASSUMPTIONS[name][0], f"{{named_{name}}}"
    return Step(name, label, "From the assumptions.", formula, style_of(name))


def _when(condition: str, formula: str) -> str:
    return f'IF({condition},{formula},"n/a")'


_PRICED = "ISNUMBER({price}),{riskless}<{long_run_roe}"
_FORECAST = f"ISNUMBER({{starting_payout}}),{_PRICED}"
_LASTING = "{riskless}+{stable_payout}*{earnings}*(1+{riskless})^earnings_lead/{price}"
#: Under their headings.
STEPS = {
    "The company's figures": [
        Step("price", "Price", "The last one.", None, AMOUNT),
        Step("book_value", "Book value", "From the last statement.", None, AMOUNT),
        Step("earnings", "Mean yearly earnings", "Over up to five years.", None, AMOUNT),
        Step("opening_book", "Mean opening book value", "Over the same years.", None, AMOUNT),
        Step("dividend", "Regular dividend", "A year's, without special ones.", None, AMOUNT),
    ],
    "The rate that the price implies": [
        _assumed("riskless"),
        _assumed("long_run_roe"),
        Step(
            "starting_roe",
            "Starting return on equity",
            "Mean earnings / mean opening book value, kept from 0 to max_roe.",
            _when(
                "AND(ISNUMBER({earnings}),N({opening_book})>0)",
                "MEDIAN(0,{earnings}/{opening_book},max_roe)",
            ),
        ),
        Step(
            "starting_payout",
            "Starting payout",
            "Dividend / (that return, or payout_roe if higher, × book value), at most 100%.",
            _when(
                "AND(COUNT({starting_roe},{dividend})=2,N({book_value})>0)",
                "MEDIAN(0,{dividend}/(MAX({starting_roe},payout_roe)*{book_value}),1)",
            ),
        ),
        Step(
            "stable_payout",
            "Long-run payout",
            "1 − yield / long-run return on equity, and at least min_payout.",
            "MAX(min_payout,1-{riskless}/{long_run_roe})",
        ),
        Step(
            "fading",
            "Fading rate, as solved",
            "A number, not a formula: the rate at which the forecast is worth the price.",
        ),
        Step(
            "near_value",
            "Value of the years of the fade",
            "The present values on the sheet Forecast, added up.",
            _when(f"AND({_FORECAST},N({{fading}})>{{riskless}})", "SUM({present_values})"),
            AMOUNT,
        ),
        Step(
            "far_value",
            "Value of all later years",
            "The first stable dividend / (rate − yield), discounted over the fade.",
            _when(
                "ISNUMBER({near_value})",
                "INDEX({dividends},fade_years+1)/({fading}-{riskless})/(1+{fading})^fade_years",
            ),
            AMOUNT,
        ),
        Step(
            "repriced",
            "The share, repriced",
            "The sum of the two. It must equal the price.",
            _when("ISNUMBER({near_value})", "{near_value}+{far_value}"),
            AMOUNT,
        ),
        Step(
            "check",
            "Does the solved rate still hold?",
            "If not, use Goal Seek: set the repriced share to the price by changing the "
            "fading rate. Type n/a over a rate that no longer exists.",
            f'IF(ISNUMBER({{fading}}),IF(ABS(N({{repriced}})/{{price}}-1)<{TOLERANCE},"OK",'
            f'"{STALE}"),IF(AND({_FORECAST}),IF({{solvable}},"{STALE}","n/a"),"n/a"))',
        ),
        Step(
            "lasting",
            "Lasting rate",
            "Yield + long-run payout × mean earnings, grown to next year, / price.",
            _when(f"AND(N({{earnings}})>0,{_PRICED})", _when(f"{_LASTING}<=max_rate", _LASTING)),
        ),
        Step(
            "implied",
            "Implied rate",
            "The mean of those of the fading and the lasting rate that exist.",
            _when("COUNT({fading},{lasting})>0", "AVERAGE({fading},{lasting})"),
            look="result",
        ),
    ],
    "The blend with the CAPM": [
        _assumed("beta"),
        _assumed("premium"),
        Step(
            "capm",
            "CAPM",
            "Yield + beta × market premium.",
            _when("ISNUMBER({riskless})", "{riskless}+{beta}*{premium}"),
        ),
        _assumed("extra_premium"),
        Step(
            "forward",
            "Forward rate",
            "The mean of the implied rate, if there is one, and the CAPM, + extra premium.",
            _when("ISNUMBER({capm})", "AVERAGE({implied},{capm})+{extra_premium}"),
            look="result",
        ),
        Step(
            "forward_error",
            "Its standard error",
            "(least_margin + half the gap between those two rates) / margin_quantile.",
            "(least_margin+IF(ISNUMBER({implied}),ABS({implied}-{capm}),assumed_gap)/2)"
            "/margin_quantile",
        ),
    ],
    "The evidence of past returns": [
        Step("log_return", "Past log return per year", "From the fitted model."),
        Step("log_return_error", "Its standard error", "From the fitted model."),
        _assumed("past_riskless"),
        Step(
            "history",
            "History, at today's yield",
            "exp(log return) × (1 + yield) / (1 + past yield) − 1.",
            _when(
                "COUNT({log_return},{riskless})=2",
                "EXP({log_return})*IF(ISNUMBER({past_riskless}),"
                "(1+{riskless})/(1+{past_riskless}),1)-1",
            ),
        ),
        Step(
            "history_weight",
            "Its weight",
            "The forward rate's variance / the sum of both variances.",
            _when(
                "ISNUMBER({log_return_error})",
                "{forward_error}^2/({forward_error}^2+{log_return_error}^2)",
            ),
        ),
    ],
    "The answer": [
        Step(
            "estimate",
            "Cost of equity",
            "Forward rate + weight × (history − forward rate).",
            "IF(ISNUMBER({history}),{forward}+{history_weight}*({history}-{forward}),{forward})",
            look="result",
        ),
        Step(
            "std_err",
            "Its standard error",
            "The forward rate's × the square root of (1 − weight).",
            _when("ISNUMBER({estimate})", "{forward_error}*SQRT(1-N({history_weight}))"),
        ),
        *(
            Step(
                key,
                f"{key.capitalize()} end of the band",
                f"Cost of equity {sign} the normal quantile × the standard error.",
                _when(
                    "ISNUMBER({estimate})",
                    f"{{estimate}}{sign}NORMSINV((1+band_level)/2)*{{std_err}}",
                ),
            )
            for key, sign in (("lower", "-"), ("upper", "+"))
        ),
        Step("first_estimate", "Cost of equity as first written", "For comparison.", look="cell"),
        Step(
            "change",
            "Change since then",
            "Zero until an assumption or a figure is changed.",
            "ROUND(N({estimate})-N({first_estimate}),10)",
        ),
    ],
}
