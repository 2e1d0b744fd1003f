"""What a valuation has to say: its summary, and the further tables of its report."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rrr_sm.private.bands import BAND, headline
from rrr_sm.private.multiples.appraisal import factors
from rrr_sm.private.multiples.company import Company
from rrr_sm.private.multiples.data.market import MULTIPLES
from rrr_sm.private.multiples.notes import TESTED_ON, notes
from rrr_sm.private.multiples.path import Path
from rrr_sm.reporting.content import (
    Answer,
    Chart,
    Details,
    Fact,
    Later,
    Origin,
    Report,
    Table,
    interval_headers,
)
from rrr_sm.reporting.formats import AMOUNT, PERCENT, Format, decimals

_TITLE = "Value of the equity"
_METHODS = [name.replace("_", " ") for name in MULTIPLES]
_TOGETHER = "their appraisal"
_WHOLE_PERCENT = Format(lambda share: f"{round(100 * share)}%", "0%")
_SOURCE_FORMATS = {
    "figure": AMOUNT,
    "multiple": decimals(2),
    "value then": AMOUNT,
    "value today": AMOUNT,
    "weight": _WHOLE_PERCENT,
}
_STEP_FORMATS = {"value": AMOUNT, "factor": decimals(3), "result": AMOUNT}
_CONSTANTS = {
    "book_weight": "Factor on the value by book",
    "earnings_weight": "Factor on the value by earnings",
    "sales_weight": "Factor on the value by sales",
    "power": "Power of their blend",
    "earnings_decay": "Weight of a year's earnings, against the next year's",
    "latest_growth_effect": "Log premium for each unit of the latest revenue growth above 6%",
    "mean_growth_effect": "The same for its mean growth",
    "drift": "Usual yearly growth of value",
    "drift_sd": "Spread of that growth among companies",
    "volatility": "Yearly volatility of value",
    "gap_sd": "Spread of the passing gap between value and appraisal",
    "gap_years": "Years that this gap lasts",
    "correlation": "Its correlation with changes in value",
    "lasting_gap_sd": "Spread of the lasting gap",
    "loss_risk": "Widening for losses",
    "deficit_risk": "Further widening for losses with negative book value",
    "growth_risk": "Widening for unusual growth",
    "sales_swing_risk": "Widening for swings in revenue",
    "earnings_swing_risk": "Widening for swings in earnings",
    "missing_risk": "Widening for a missing figure",
}
_LIMITS = (
    TESTED_ON,
    "The model sees only book value, earnings, revenue and known values. It knows nothing of "
    "orders, contracts, lawsuits or spare cash, nor whether the owner draws a market salary.",
    "The value is that of the equity, after debt. It holds no premium for control, and no discount "
    "for illiquidity other than the one stated.",
    "The band takes the peers' multiples and the discount as right. The table of sensitivity shows "
    "what other choices would give.",
)


def _known_names(company: Company) -> list[str]:
    return [f"known at {company.calendar.show(day)}" for day in company.known.days]


def _sources(path: Path) -> pd.DataFrame:
    """Each multiple and known value: what it says at its own date and today, and its weight."""
    company, weights, rows = path.company, path.weights(), {}
    if (last := company.last_used) is not None:
        appraisal, carry = company.appraisal, path.carry(company.figures.days[last])
        for i, method in enumerate(_METHODS):
            figure, says = appraisal.figures[last, i], appraisal.plain[last, i] or np.nan
            share = appraisal.shares[last, i] * (1 - weights.sum())
            rows[method] = [figure, company.multiples[last, i], says, says * carry, share]
        today = path.from_statements(0.5)[0]
        rows[_TOGETHER] = [None, None, appraisal.value[last], today, None]
    for i, name in enumerate(_known_names(company)):
        rows[name] = [None, None, company.known.values[i], path.from_known(i, 0.5)[0], weights[i]]
    return pd.DataFrame(list(rows.values()), list(rows), list(_SOURCE_FORMATS), object)


def ranges(path: Path, alpha: float) -> pd.DataFrame:
    """Methods by ``BAND`` at the last date, with the answer last. A single multiple has no band."""
    company, today, rows = path.company, _sources(path)["value today"], {}
    if company.last_used is not None:
        rows = {name: np.array([today[name], np.nan, np.nan]) for name in _METHODS}
        if len(company.known.days):
            rows[_TOGETHER] = path.from_statements(alpha)
    for position, name in enumerate(_known_names(company)):
        rows[name] = path.from_known(position, alpha)
    rows["estimate"] = path.today(alpha)
    return pd.DataFrame(list(rows.values()), list(rows), BAND)


def _steps(company: Company, last: int) -> pd.DataFrame:
    """From the three values to the appraisal, so that a reader can follow it by hand."""
    appraisal, rows = company.appraisal, {}
    for i, (method, factor) in enumerate(zip(_METHODS, factors(company.dynamics), strict=True)):
        if term := appraisal.terms[last, i]:
            assumed = ", assumed" if np.isnan(appraisal.plain[last, i]) else ""
            rows[method + assumed] = [term / factor, factor, term]
    value, premium = appraisal.value[last], appraisal.premium[last]
    rows["their blend"] = [None, None, value / premium]
    rows["with the premium for growth"] = [value / premium, premium, value]
    return pd.DataFrame(list(rows.values()), list(rows), list(_STEP_FORMATS), object)


def _date(company: Company) -> str:
    """The last day, as a program can read it."""
    calendar, day = company.calendar, company.days[-1:]
    return f"{calendar.timestamps(day)[0]:%Y-%m-%d}" if calendar.is_dated else calendar.show(day[0])


def content(paths: list[Path], alpha: float, warnings: Sequence[str]) -> Report:
    """Today's value, then each company's sources."""
    companies, several = [path.company for path in paths], len(paths) > 1
    days = [company.calendar.describe(company.days[-1]) for company in companies]
    when = days[0] if len(set(days)) == 1 else "the last date of each"
    bands = {"value": np.array([path.today(alpha) for path in paths])}
    lead = headline(f"Value of equity at {when}", [each.name for each in companies], bands, alpha)
    if len(set(days)) > 1:
        lead.frame.insert(0, "date", [_date(company) for company in companies])
    tables = [lead]
    for path, company in zip(paths, companies, strict=True):
        of = f" of {company.name}" * several
        title = f"What each source says{of}, and how much it counts"
        tables.append(Table(title, _sources(path), _SOURCE_FORMATS))
        if (last := company.last_used) is not None:
            title = f"The latest appraisal{of}"
            tables.append(Table(title, _steps(company, last), _STEP_FORMATS))
    return Report(_TITLE, tables, notes(paths), warnings)


def _sensitivity(company: Company) -> pd.DataFrame:
    """Today's value at other multiples and discounts. The two act alike, as one factor."""
    discounts, changes = sorted({0, 0.1, 0.2, 0.3, company.discount}), (-0.4, -0.2, 0, 0.2, 0.4)
    cells = [
        [Path(replace(company, discount=1 - (1 + c) * (1 - d))).today(0.5)[0] for d in discounts]
        for c in changes
    ]
    rows = [f"multiples {change:+.0%}" if change else "multiples as used" for change in changes]
    return pd.DataFrame(cells, rows, [f"discount {100 * each:g}%" for each in discounts])


def _inputs(company: Company) -> pd.DataFrame:
    columns = {name: pd.Series(values, days) for name, (days, values) in company.columns.items()}
    frame = pd.DataFrame(columns).sort_index().rename(columns=lambda name: name.replace("_", " "))
    frame = frame.rename(columns={"anchor sd": "their error"})
    frame = frame[frame.fillna(0).any(axis=1)].rename(index=company.calendar.show)
    return frame.astype(object).where(frame.notna(), None)


def _report_tables(path: Path, alpha: float) -> Iterator[Table]:
    company, show = path.company, path.company.calendar.show
    headers = ["estimate", *interval_headers(alpha)]
    values = pd.DataFrame(path.band(company.days, alpha), map(show, company.days), headers)
    yield Table("Value by date", values, AMOUNT)
    inputs = _inputs(company)
    formats = dict.fromkeys(inputs.columns, AMOUNT) | {"their error": _WHOLE_PERCENT}
    yield Table("Statements and known values", inputs, formats, section="inputs")
    if company.last_used is not None:
        title = "Value at other multiples and discounts"
        yield Table(title, _sensitivity(company), AMOUNT, section="sensitivity")
        multiples = pd.DataFrame(company.multiples, map(show, company.figures.days), _METHODS)
        if len(multiples.drop_duplicates()) == 1:
            multiples = multiples[:1].set_axis(["every statement"])
        yield Table("The peers' multiples", multiples, decimals(2), section="assumptions")


def details(paths: list[Path], alpha: float, charts: list[Chart], origin: Origin) -> Details:
    """The answer as a page shows it, and the tables that a reviewer would ask for."""
    companies = [path.company for path in paths]
    frame = pd.DataFrame([path.today(alpha) for path in paths], [c.name for c in companies], BAND)
    frame.insert(1, "std_err", frame["estimate"] * [path.sd[-1] for path in paths])
    frame["date"] = [_date(company) for company in companies]
    constants: dict[str, Fact] = {"Discount for illiquidity": (companies[0].discount, PERCENT)}
    for name, label in _CONSTANTS.items():
        constants[label] = (getattr(companies[0].dynamics, name), decimals(3))

    def tables() -> Iterator[Table]:
        for path in paths:
            name = f": {path.company.name}" * (len(paths) > 1)
            yield from (replace(t, title=f"{t.title}{name}") for t in _report_tables(path, alpha))
        yield Table.of_facts("The constants of the model", constants, section="assumptions")

    meaning = "The median value of the equity, after debt, in the unit of the accounts."
    return Details(Answer(_TITLE, frame, AMOUNT, meaning), charts, Later(tables), origin, _LIMITS)
