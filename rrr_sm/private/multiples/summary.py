"""What a valuation has to say: its summary, and the further tables of its report."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rrr_sm.private.bands import BAND, headline
from rrr_sm.private.multiples.company import Company
from rrr_sm.private.multiples.data.calendar import MONTH, NOTHING
from rrr_sm.private.multiples.data.market import MULTIPLES
from rrr_sm.private.multiples.path import Path
from rrr_sm.reporting.content import (
    Answer,
    Chart,
    Details,
    Fact,
    Origin,
    Report,
    Table,
    interval_headers,
)
from rrr_sm.reporting.formats import AMOUNT, PERCENT, Format, decimals

_TITLE = "Value of the equity"
_METHODS = [name.replace("_", " ") for name in MULTIPLES]
_TOGETHER = "the accounts together"
_WHOLE_PERCENT = Format(lambda share: f"{round(100 * share)}%", "0%")
_SOURCE_FORMATS = {
    "figure": AMOUNT,
    "multiple": decimals(2),
    "says": AMOUNT,
    "today": AMOUNT,
    "counts": _WHOLE_PERCENT,
}
_CONSTANTS = {
    "book_weight": "Weight of the value by book",
    "earnings_weight": "Weight of the value by earnings",
    "sales_weight": "Weight of the value by sales",
    "power": "Power that favours the highest of them",
    "earnings_decay": "Weight of a year's earnings, against the next year's",
    "latest_growth_effect": "Effect of the latest growth of revenue",
    "mean_growth_effect": "Effect of its mean growth",
    "drift": "Usual yearly growth of value",
    "drift_sd": "Spread of that growth among companies",
    "volatility": "Yearly volatility of value",
    "gap_sd": "Spread of the passing gap between value and appraisal",
    "gap_years": "Years that this gap lasts",
    "correlation": "Its correlation with changes in value",
    "lasting_gap_sd": "Spread of the lasting gap",
    "loss_risk": "Widening for losses",
    "growth_risk": "Widening for unusual growth",
    "missing_risk": "Widening for a missing figure",
}
#: From this sd on, the top of a 95% band is over 25 times its bottom.
_VAGUE_SD = 0.82
_VAGUE = (
    "The band is too wide to act on: these data say little about the value, as is usual with "
    "losses or missing figures. A recent funding round, offer or appraisal would narrow it most."
)
_TESTED_ON = (
    "The constants and the bands were measured on large listed US companies. The value of a small "
    "or young company is less certain than its band shows, and start-ups are untested."
)
_LIMITS = (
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
        today = path.of_statements.today(0.5)[0]
        rows[_TOGETHER] = [None, None, appraisal.value[last], today, None]
    for i, name in enumerate(_known_names(company)):
        rows[name] = [None, None, company.known.values[i], path.from_known(i, 0.5)[0], weights[i]]
    return pd.DataFrame(list(rows.values()), list(rows), list(_SOURCE_FORMATS), object)


def ranges(path: Path, alpha: float) -> pd.DataFrame:
    """Methods by ``BAND`` at the last date, with the answer last. A single multiple has no band."""
    company, today, rows = path.company, _sources(path)["today"], {}
    if company.last_used is not None:
        rows = {name: np.array([today[name], np.nan, np.nan]) for name in _METHODS}
        if len(company.known.days):
            rows[_TOGETHER] = path.of_statements.today(alpha)
    for position, name in enumerate(_known_names(company)):
        rows[name] = path.from_known(position, alpha)
    rows["estimate"] = path.today(alpha)
    return pd.DataFrame(list(rows.values()), list(rows), BAND)


def _facts(company: Company) -> dict[str, Fact]:
    facts: dict[str, Fact] = {
        "Statements": len(company.figures.days),
        "Known values": len(company.known.days),
    }
    if company.last_used is not None:
        premium = company.appraisal.premium[company.last_used] - 1
        facts["Premium for growth"] = (premium, _WHOLE_PERCENT)
        facts["Discount"] = (company.discount, PERCENT)
    return facts


def _missing_notes(company: Company) -> Iterator[str]:
    """What stands in for the figures and multiples that were not given."""
    figures, last = company.figures, company.last_used
    if last is None:
        return
    if figures.derived[last]:
        paid = "plus dividends" if "dividends" in company.columns else "with no dividends given"
        yield (
            f"The earnings are not given, so the change in book value, {paid}, stands in for them. "
            "Such derived earnings are much less accurate, and the band is wider."
        )
    elif not figures.has_earnings[last]:
        yield (
            "The earnings are not given, so the company is taken to earn what its peers would on "
            "such figures, and the band is wider."
        )
    if np.isnan(figures.book[last]):
        yield "The book value is not given, so the band is wider."
    absent = [name.replace("_", " ") for name in MULTIPLES if name not in company.market.multiples]
    if len(absent) == len(MULTIPLES):
        yield (
            "No multiples are given, so those of listed companies in general are used. Small "
            "private companies often sell for much less: give multiples, and a discount."
        )
    elif absent:
        yield f"Not given, and so set in proportion to the rest: {' and '.join(absent)}."


def _reading_notes(company: Company) -> Iterator[str]:
    """How the statements and the payments were understood."""
    figures, show = company.figures, company.calendar.show
    if len(skipped := figures.days[company.appraisal.value == 0]):
        yield f"Skipped, with no figure above zero: {', '.join(map(show, skipped))}."
    months = figures.months[~np.isnan(figures.months)][-8:]
    if len(months) and (
        (months != 12).any() or (np.rint(np.diff(figures.days) / MONTH) != 12).any()
    ):
        lengths = ", ".join(f"{length:.0f}" for length in months)
        yield f"The last statements' earnings and revenue are taken to cover {lengths} months."
    for day, paid in list(zip(*company.special_dividends, strict=True))[-3:]:
        if paid > 0:
            yield (
                f"Of the dividend at {show(day)}, {AMOUNT(paid)} is above the usual, and counts "
                "as a buyback."
            )
    given = [company.columns.get(name, NOTHING).days for name in ("capital_raised", "dividends")]
    for day in np.setdiff1d(company.payments.days, np.concatenate(given))[-3:]:
        yield (
            f"The known value at {show(day)} is taken to include the capital raised in that "
            "period. If the money came later, give it its own date."
        )


def _general_notes(companies: list[Company]) -> Iterator[str]:
    grown = "with the peers, the usual growth, and the capital raised or paid out"
    if any(company.last_used is not None for company in companies):
        grown = "in step with what the accounts say, so it keeps its premium over them"
        yield (
            "Each multiple says its figure times the multiple, less the discount. The figure for "
            "earnings is a mean of recent years, in which a loss counts as zero. Together they say "
            "about the highest of the three, once book value and sales are marked down, with the "
            "premium for growth. Their value today also draws on the earlier statements."
        )
    if any(len(company.known.days) for company in companies):
        yield f"A known value is carried to today, the last date in the data, {grown}."
    yield _TESTED_ON


def content(paths: list[Path], alpha: float, warnings: Sequence[str]) -> Report:
    """Today's value, then each company's sources."""
    companies, several = [path.company for path in paths], len(paths) > 1
    days = [company.calendar.describe(company.days[-1]) for company in companies]
    when = days[0] if len(set(days)) == 1 else "the last date of each"
    bands = {"value": np.array([path.today(alpha) for path in paths])}
    lead = headline(f"Value of equity at {when}", [each.name for each in companies], bands, alpha)
    if len(set(days)) > 1:
        lead.frame[""] = days
    tables, notes = [lead], dict[str, list[str]]()
    for path, company in zip(paths, companies, strict=True):
        name = str(company.name)
        title = f"What each source says{f' of {name}' * several}, and how much it counts"
        tables.append(Table(title, _sources(path), _SOURCE_FORMATS))
        tables.append(Table.of_facts(name if several else None, _facts(company), folded=True))
        vague = [_VAGUE] if path.sd[-1] > _VAGUE_SD else []
        for note in (*vague, *_missing_notes(company), *_reading_notes(company)):
            notes.setdefault(note, []).append(name)
    own = [
        note if len(names) == len(paths) else f"{', '.join(names)}: {note}"
        for note, names in notes.items()
    ]
    return Report(_TITLE, tables, [*own, *_general_notes(companies)], warnings)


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
    frame = frame[frame.fillna(0).any(axis=1)].rename(index=company.calendar.show)
    return frame.astype(object).where(frame.notna(), None)


def _report_tables(path: Path, alpha: float) -> Iterator[Table]:
    company, show = path.company, path.company.calendar.show
    headers = ["estimate", *interval_headers(alpha)]
    values = pd.DataFrame(path.band(company.days, alpha), map(show, company.days), headers)
    yield Table("Value by date", values, AMOUNT)
    inputs = _inputs(company)
    formats = dict.fromkeys(inputs.columns, AMOUNT) | {"anchor sd": _WHOLE_PERCENT}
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
    frame["date"] = [company.calendar.describe(company.days[-1]) for company in companies]
    tables = [
        table if len(paths) == 1 else replace(table, title=f"{table.title}: {path.company.name}")
        for path in paths
        for table in _report_tables(path, alpha)
    ]
    constants: dict[str, Fact] = {"Discount for illiquidity": (companies[0].discount, PERCENT)}
    for name, label in _CONSTANTS.items():
        constants[label] = (getattr(companies[0].dynamics, name), decimals(3))
    tables.append(Table.of_facts("The constants of the model", constants, section="assumptions"))
    meaning = "The median value of the whole equity, after debt, in the unit of the accounts."
    return Details(Answer(_TITLE, frame, AMOUNT, meaning), charts, tables, origin, _LIMITS)
