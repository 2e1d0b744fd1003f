"""The tables and sentences with which a reviewer can follow a cost of equity."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.discount import formulas
from rrr_sm.discount.timeline import YEAR, show_day
from rrr_sm.inputs.broadcasting import listing
from rrr_sm.reporting.content import Section, Table, interval_headers
from rrr_sm.reporting.formats import AMOUNT, PERCENT, PLAIN, Format, decimals

#: Up to this many companies stand side by side, and a summary lists up to this many.
_SIDE_BY_SIDE, LISTED = 4, 12

MEANING = (
    "This is the yearly return that shareholders require. Discount expected cash flows to "
    "shareholders at it, or use it in a WACC."
)
LIMITS = (
    "The true cost of equity cannot be observed. The interval allows for what later accounts will "
    "show and for disagreement between the methods. It leaves out any error in the market premium "
    "and the long-run return on equity.",
    "On large listed US companies, this rate predicted ten-year returns with about half the error "
    "of their historical mean. It only tied a flat 9%, and it did not rank the companies.",
    "It was tested at yields below 6%. Small companies and other countries are untested.",
)
_HISTORY_GAINS = (
    "History gains weight as the implied rate and the CAPM move apart, so a change of assumption "
    "can move the estimate less than expected, or the other way."
)
_METHODS = {"fading": "Fading", "lasting": "Lasting", "capm": "CAPM", "history": "History"}
_EXPLAINED = {
    "fading": "Fading is the rate at which the price equals the value of dividends, as the return "
    "on equity and the payout move to their long-run values.",
    "lasting": "Lasting is that rate if the mean earnings last, and grow at the riskless yield.",
    "capm": "The CAPM is the yield plus beta times the market premium.",
    "implied": "The forward rate gives half its weight to the CAPM, and half to the rates that the "
    "price implies.",
    "raw_beta": "Beta is the raw beta of a regression on the market, moved toward 1.",
    "history": "History is the past compound return, moved from the past yield to today's. Its "
    "weight follows from its precision (Gankhuu, 2023).",
}
#: Each row of a table: its label, its column among the cases, and its format.
_Rows = Mapping[str, tuple[str, Format]]
_INPUTS: _Rows = {
    "Price date": ("day", PLAIN),
    "Price": ("price", AMOUNT),
    "Last statement": ("statement_day", PLAIN),
    "Book value": ("book_value", AMOUNT),
    "Mean yearly earnings": ("earnings", AMOUNT),
    "Years of earnings": ("years", PLAIN),
    "Mean opening book value": ("opening_book", AMOUNT),
    "Regular yearly dividend": ("dividend", AMOUNT),
    "Starting return on equity": ("starting_roe", PERCENT),
    "Starting payout": ("starting_payout", PERCENT),
    "Raw beta": ("raw_beta", decimals(3)),
    "Standard error of beta": ("beta_error", decimals(3)),
    "Returns behind beta": ("beta_returns", PLAIN),
    "History from": ("history_first_day", PLAIN),
    "History to": ("history_last_day", PLAIN),
    "Past log return per year": ("log_return", PERCENT),
    "Its standard error": ("log_return_error", PERCENT),
}
_ASSUMPTIONS: _Rows = {
    "Riskless yield": ("riskless", PERCENT),
    "Beta": ("beta", decimals(3)),
    "Market premium": ("premium", PERCENT),
    "Extra premium": ("extra_premium", PERCENT),
    "Long-run return on equity": ("long_run_roe", PERCENT),
    "Long-run payout": ("stable_payout", PERCENT),
    "Years of fading": ("fade_years", PLAIN),
    "Mean yield over the history": ("past_riskless", PERCENT),
}
#: How far a report moves these assumptions.
_STEPS = {"riskless": 0.01, "beta": 0.2, "premium": 0.01, "long_run_roe": 0.03}
_STATEMENTS = {"book_value": "Book value", "earnings": "Earnings", "dividend": "Dividend"}


def tables(cases: pd.DataFrame, fade_years: int, rates: pd.DataFrame, alpha: float) -> list[Table]:
    """The rate, its methods, the inputs and the assumptions."""
    answer = rates.set_axis(["estimate", "std err", *interval_headers(alpha)], axis=1)
    title = "Cost of equity per year"
    if len(cases) > LISTED:
        assumed = _assumed(cases, fade_years)
        own = {k: row for k, row in _ASSUMPTIONS.items() if assumed[row[0]].nunique() > 1}
        shared = {k: row for k, row in _ASSUMPTIONS.items() if k not in own}
        common = assumed[[name for name, _ in shared.values()]].max().to_frame("all companies").T
        made = [
            Table(f"{title}: the first {LISTED} of {len(cases):,}", answer[:LISTED], PERCENT),
            _spread("Methods, across companies", cases, _method_rows(), "methods"),
            _spread("Inputs, across companies", cases, _ratios(_INPUTS), "inputs"),
            _side_by_side("Assumptions", common, shared, "assumptions"),
        ]
        if own:
            made.append(_spread("Assumptions, across companies", assumed, own, "assumptions"))
        return made
    groups = np.array_split(np.arange(len(cases)), -(-len(cases) // _SIDE_BY_SIDE))
    parts = [_assumed(cases, fade_years).iloc[rows] for rows in groups]
    made = [
        Table(title, answer, PERCENT),
        *map(_methods, parts),
        *(_side_by_side("Inputs", part, _INPUTS, "inputs") for part in parts),
        *(_side_by_side("Assumptions", part, _ASSUMPTIONS, "assumptions") for part in parts),
    ]
    return [table for table in made if len(table.frame)]


def further_tables(cases: pd.DataFrame, fade_years: int, statements: pd.DataFrame) -> list[Table]:
    """For a report: other assumptions, the statements, and the companies that a summary omits."""
    made = [_sensitivity(cases, fade_years)]
    for position, own in statements.groupby("company"):
        frame = own.set_index(own["day"].map(show_day).rename(None))[list(_STATEMENTS)]
        frame = frame.astype(object).where(frame.notna(), None).rename(columns=_STATEMENTS)
        title = f"The statements behind the inputs of {cases.index[position]}"
        made.append(Table(title, frame, AMOUNT, section="inputs"))
    if len(cases) > LISTED:
        cases = _assumed(cases, fade_years)
        reasons = {
            f"Why no {name}": (f"no_{name}", PLAIN) for name in ("fading", "lasting", "rate")
        }
        lists: dict[Section, _Rows] = {
            "methods": {**_method_rows(), **reasons, "Warnings": ("doubts", PLAIN)},
            "inputs": _INPUTS,
            "assumptions": _ASSUMPTIONS,
        }
        for section, rows in lists.items():
            frame, formats = _chosen(cases, rows)
            made.append(Table(f"Every company's {section}", frame, formats, section=section))
    return made


def _sensitivity(cases: pd.DataFrame, fade_years: int) -> Table:
    """The rate as each assumption in turn moves down and up."""
    varied = {"As assumed": cases["estimate"]}
    for label, (name, style) in _ASSUMPTIONS.items():
        for change in (-_STEPS[name], _STEPS[name]) if name in _STEPS else ():
            values = cases[name] + change
            shared = values.nunique() == 1
            shown = style(values.max()) if shared else "+" * (change > 0) + style(change)
            changed = formulas.with_rates(cases.assign(**{name: values}), fade_years)
            varied[f"{label} {shown}"] = changed["estimate"]
    frame = pd.DataFrame(varied)
    frame = frame.T if len(cases) <= _SIDE_BY_SIDE else frame
    return Table("The rate if one assumption changes", frame, PERCENT, section="sensitivity")


def notes(cases: pd.DataFrame) -> list[str]:
    """What the methods are, why any is missing, and what stood in for what."""
    implied = cases["implied"].notna()
    found = [MEANING, " ".join(text for name, text in _EXPLAINED.items() if cases[name].count())]
    found += _missing(cases)
    remarks = {
        "The forward rate{} rests on the CAPM alone, so its interval is wider than usual.": (
            ~implied & cases["forward"].notna()
        ),
        "The implied rate{} is over 10 points above the CAPM. The market may expect less than the "
        "accounts show, and the rate is then too high.": cases["implied"] - cases["capm"] > 0.1,
        "No recent earnings were given{}, so the change in book value plus dividends stands in. "
        "Buybacks make that too low, and share issues too high.": implied & cases["derived"],
        "The statements{} that are dated after the last price are not used.": (
            implied & cases["has_later_accounts"]
        ),
        "The dividends{} end over a year before the statements, so none are taken to be paid.": (
            implied
            & (cases["dividend"] == 0)
            & (cases["statement_day"] - cases["dividend_day"] > YEAR)
        ),
        "A beta of 1{} takes the company to be as risky as the market.": cases["beta"] == 1,
        "No dividends were given{}, so none are taken to be paid.": (
            implied & ~cases["has_dividends"]
        ),
        f"The starting return on equity{{}} is held between 0 and {formulas.MAX_ROE:.0%}.": (
            cases["fading"].notna() & cases["starting_roe"].isin([0, formulas.MAX_ROE])
        ),
    }
    found += [text.format(_for(cases[at], cases)) for text, at in remarks.items() if at.any()]
    if models := [model for model in cases["history_model"].unique() if model]:
        found.append(f"The past return is from the model {' or '.join(models)}. {_HISTORY_GAINS}")
    return [*found, *LIMITS[:2]]


def _missing(cases: pd.DataFrame) -> Iterator[str]:
    """A sentence for each reason why a figure is missing."""
    alike = cases["no_fading"] == cases["no_lasting"]
    reasons = {
        "There is no cost of equity": cases["no_rate"],
        "There is no fading or lasting rate": cases["no_fading"].where(alike, ""),
        "There is no fading rate": cases["no_fading"].mask(alike, ""),
        "There is no lasting rate": cases["no_lasting"].mask(alike, ""),
        "Past returns are not used": cases["no_history"],
    }
    for what, why in reasons.items():
        for reason, group in cases.groupby(why, sort=False):
            if reason:
                yield f"{what}{_for(group, cases)}, because {reason}."


def _for(some: pd.DataFrame, cases: pd.DataFrame) -> str:
    """Words that name some of the companies, or none if all are meant."""
    if len(some) == len(cases):
        return ""
    names = listing(some.index)
    return f" for {len(some):,} companies ({names})" if len(some) > 5 else f" for {names}"


def _assumed(cases: pd.DataFrame, fade_years: int) -> pd.DataFrame:
    """The cases with each input and assumption as it was used."""
    cases = cases.assign(dividend=cases["dividend"].where(cases["statement_day"].notna()))
    past = cases["past_riskless"].fillna(cases["riskless"]).where(cases["history"].notna())
    return cases.assign(fade_years=fade_years, past_riskless=past)


def _methods(cases: pd.DataFrame) -> Table:
    """Each method's rate beside its weight. The rates times the weights add up to the estimate."""
    forward = 1 - cases["history_weight"].fillna(0)
    implied = cases[["fading", "lasting"]].count(axis=1)
    each = forward / 2 / implied.where(implied > 0)
    rows: dict[str, tuple[str, Any]] = {
        "  Fading": ("fading", each),
        "  Lasting": ("lasting", each),
        "  CAPM": ("capm", forward.where(implied == 0, forward / 2)),
        "  Extra premium": ("extra_premium", forward),
        "Forward rate": ("forward", forward),
        "History": ("history", cases["history_weight"]),
        "Cost of equity": ("estimate", 1.0),
    }
    if not cases["extra_premium"].any():
        del rows["  Extra premium"]
    cells = [
        np.column_stack([cases[name], np.where(cases[name].isna(), 0, weight)]).ravel()
        for name, weight in rows.values()
    ]
    columns = [label for company in cases.index for label in (company, "weight")]
    return Table("Methods", pd.DataFrame(cells, list(rows), columns), PERCENT, total=True)


def _method_rows() -> _Rows:
    labels = _METHODS | {"history_weight": "Weight of history", "forward": "Forward rate"}
    return {label: (name, PERCENT) for name, label in (labels | {"estimate": "Estimate"}).items()}


def _ratios(rows: _Rows) -> _Rows:
    """Without the amounts of money, which cannot be compared across companies."""
    return {label: row for label, row in rows.items() if row[1] is not AMOUNT}


def _chosen(cases: pd.DataFrame, rows: _Rows) -> tuple[pd.DataFrame, dict[str, Format]]:
    """Companies by those of ``rows`` that have any value, with dates as text; and their formats."""
    rows = {label: row for label, row in rows.items() if cases[row[0]].count()}
    columns = {
        label: cases[name].map(show_day) if name.endswith("day") else cases[name]
        for label, (name, _) in rows.items()
    }
    return pd.DataFrame(columns, cases.index), {label: row[1] for label, row in rows.items()}


def _side_by_side(title: str, cases: pd.DataFrame, rows: _Rows, section: Section) -> Table:
    frame, formats = _chosen(cases, rows)
    return Table(title, frame.astype(object).T, list(formats.values()), section=section)


def _spread(title: str, cases: pd.DataFrame, rows: _Rows, section: Section) -> Table:
    """How many companies have each figure, and its range among them."""
    numbers = cases[[name for name, _ in rows.values()]]
    ends = numbers.quantile([0, 0.05, 0.5, 0.95, 1], interpolation="nearest")
    table = _side_by_side(
        title, ends.set_axis(["least", "5%", "median", "95%", "most"]), rows, section
    )
    counts = [f"{cases[rows[label][0]].count():,}" for label in table.frame.index]
    table.frame.insert(0, "companies", counts)
    return table
