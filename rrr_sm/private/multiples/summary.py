"""What a valuation has to say: its summary, and the further tables of its report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from rrr_sm.private.bands import BAND, headline, normal_band
from rrr_sm.private.multiples.company import Company, Path, value_band
from rrr_sm.private.multiples.data.market import MULTIPLES
from rrr_sm.private.multiples.data.tables import STATEMENTS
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

_METHODS = ("price to book", "price to earnings", "price to sales")
_WHOLE_PERCENT = Format(lambda share: f"{round(100 * share)}%", "0%")
_TESTED_ON = (
    "The constants and the bands were measured on large listed US companies. A small or young "
    "company is less certain than its band shows, and start-ups are untested."
)
_LIMITS = (
    _TESTED_ON,
    "The model sees only book value, earnings, revenue and known values. It knows nothing of "
    "orders, contracts, lawsuits or spare cash, nor whether the owner draws a market salary.",
    "The value is that of the equity, after debt. It holds no premium for control, and no discount "
    "for illiquidity other than the one stated.",
    "The band takes the peers' multiples and the discount as right. The table of sensitivity shows "
    "what other choices would give.",
)


def _today(path: Path, alpha: float) -> np.ndarray:
    return value_band(path, path.company.days[-1:], alpha)[0]


def _sources(path: Path) -> pd.DataFrame:
    """Each multiple and known value: what it says at its own date and today, and its weight."""
    company, weights, rows = path.company, path.weights(), {}
    show = company.calendar.show
    if company.used.any():
        last, appraisal = np.flatnonzero(company.used)[-1], company.appraisal
        day = company.figures.days[last]
        for i, method in enumerate(_METHODS):
            says = appraisal.plain[last, i] or np.nan
            share = appraisal.shares[last, i] * (1 - weights.sum())
            rows[method] = [
                appraisal.figures[last, i],
                company.multiples[last, i],
                says,
                says * path.carry(day),
                share,
            ]
    for day, value, weight in zip(*company.known, weights, strict=True):
        rows[f"known at {show(day)}"] = [None, None, value, value * path.carry(day), weight]
    return pd.DataFrame(
        list(rows.values()), list(rows), ["figure", "multiple", "says", "today", "counts"], object
    )


def ranges(path: Path, alpha: float) -> pd.DataFrame:
    """Methods by ``BAND`` at the last date, with the answer last. A single multiple has no band."""
    company, today = path.company, _sources(path)["today"]
    rows = {name: [value, np.nan, np.nan] for name, value in today.items()}
    alone: dict[str, int | None] = {"the accounts together": None} if company.used.any() else {}
    for row, name in enumerate(today.index[len(today) - len(company.known.days) :]):
        del rows[name]
        alone[name] = row
    if len(alone) > 1:
        for name, known in alone.items():
            rows[name] = list(np.exp(normal_band(*map(np.array, path.alone(known)), alpha)))
    rows["estimate"] = list(_today(path, alpha))
    return pd.DataFrame(list(rows.values()), list(rows), BAND)


def _facts(company: Company) -> dict[str, Fact]:
    facts: dict[str, Fact] = {
        "Statements": len(company.figures.days),
        "Known values": len(company.known.days),
    }
    if company.used.any():
        last = np.flatnonzero(company.used)[-1]
        facts |= {
            "Appraisal of the last": (company.appraisal.value[last], AMOUNT),
            "Its premium for growth": (company.appraisal.premium[last] - 1, _WHOLE_PERCENT),
            "Factor on the band's width": (company.scales[0], decimals(2)),
            "Discount": (company.discount, PERCENT),
        }
    return facts


def _notes(company: Company) -> list[str]:
    """What was assumed of this company's data."""
    figures, show, notes = company.figures, company.calendar.show, []
    if company.used.any():
        last = np.flatnonzero(company.used)[-1]
        if figures.derived[last]:
            paid = "plus dividends" if "dividends" in company.columns else "with no dividends given"
            notes.append(
                f"No earnings were given, so the change in book value, {paid}, stands in for them. "
                "Such derived earnings are much less accurate, and the band is wider."
            )
        elif not figures.has_earnings[last]:
            notes.append(
                "No earnings were given, so the company is taken to earn what its peers do on such "
                "figures, and the band is wider."
            )
        if np.isnan(figures.book[last]):
            notes.append("No book value was given, so the band is wider.")
    skipped = figures.days[company.appraisal.value == 0]
    if len(skipped):
        notes.append(f"Skipped, with no figure above zero: {', '.join(map(show, skipped))}.")
    months = figures.months[~np.isnan(figures.months)]
    if (months != 12).any():
        recent = ", ".join(f"{length:.0f}" for length in months[-8:])
        notes.append(
            f"The last statements' earnings and revenue are taken to cover {recent} months."
        )
    for day, paid in list(zip(*company.special_dividends, strict=True))[-3:]:
        if paid > 0:
            notes.append(
                f"Of the dividend at {show(day)}, {AMOUNT(paid)} is far above the usual, and "
                "counts as a buyback."
            )
    return notes


def _general_notes(companies: list[Company]) -> list[str]:
    notes = []
    if any(company.used.any() for company in companies):
        notes.append(
            "Earnings are a mean of recent years, in which a loss counts as zero. A multiple says "
            "its figure times the multiple, less the discount. The appraisal is near the best of "
            "the three, at weights that allow for taking the best."
        )
        for company in companies:
            absent = [
                name
                for name, key in zip(_METHODS, MULTIPLES, strict=True)
                if key not in company.market.multiples
            ]
            if len(absent) == 3:
                notes.append(
                    "No multiples were given, so those of listed companies in general are used. "
                    "Small private companies often sell for much less: give multiples, and a "
                    "discount."
                )
            elif absent:
                notes.append(
                    f"Not given, and set in proportion to the rest: {' and '.join(absent)}."
                )
    notes.append(
        "Today is the last date in the data; value(at=...) gives a later one. Earlier values are "
        "carried to it with the peers, the usual growth and the capital raised or paid out."
    )
    return [*dict.fromkeys(notes), _TESTED_ON]


def _of(title: str, company: Company, paths: list[Path]) -> str:
    return title if len(paths) == 1 else f"{title}: {company.name}"


def content(paths: list[Path], alpha: float, warnings: Sequence[str]) -> Report:
    """Today's value, then each company's sources."""
    companies = [path.company for path in paths]
    days = [company.calendar.show(company.days[-1]) for company in companies]
    title = f"Value of equity at {days[0] if len(set(days)) == 1 else 'the last date of each'}"
    bands = {"value": np.array([_today(path, alpha) for path in paths])}
    lead = headline(title, [company.name for company in companies], bands, alpha)
    if len(set(days)) > 1:
        lead.frame[""] = days
    tables, notes = [lead], []
    formats = dict.fromkeys(["figure", "says", "today"], AMOUNT) | {
        "multiple": decimals(2),
        "counts": _WHOLE_PERCENT,
    }
    for path, company in zip(paths, companies, strict=True):
        tables += [
            Table(
                _of("What each source says, and how much it counts", company, paths),
                _sources(path),
                formats,
            ),
            Table.of_facts(
                None if len(paths) == 1 else str(company.name), _facts(company), folded=True
            ),
        ]
        notes += [
            note if len(paths) == 1 else f"{company.name}: {note}" for note in _notes(company)
        ]
    return Report("PrivateCompanyValuation", tables, notes + _general_notes(companies), warnings)


def _sensitivity(company: Company) -> pd.DataFrame:
    """Today's value at other multiples and discounts. The two act alike, as one factor."""
    discounts = sorted({0, 0.1, 0.2, 0.3, company.discount})
    changes = (-0.4, -0.2, 0, 0.2, 0.4)

    def value(factor: float) -> float:
        return float(_today(Path(replace(company, discount=1 - factor), np.empty(0)), 0.5)[0])

    cells = [[value((1 + change) * (1 - each)) for each in discounts] for change in changes]
    rows = [f"multiples {change:+.0%}" if change else "multiples as used" for change in changes]
    return pd.DataFrame(cells, rows, [f"discount {100 * each:g}%" for each in discounts])


def _inputs(company: Company) -> pd.DataFrame:
    names = [name for name in (*STATEMENTS, "known_values", "anchor_sd") if name in company.columns]
    columns = {
        name.replace("_", " "): pd.Series(company.columns[name].values, company.columns[name].days)
        for name in names
    }
    frame = pd.DataFrame(columns).sort_index()
    frame = frame[frame.fillna(0).any(axis=1)].rename(index=company.calendar.show)
    return frame.astype(object).where(frame.notna(), None)


def details(paths: list[Path], alpha: float, charts: list[Chart], origin: Origin) -> Details:
    """The answer as a page shows it, and the tables that a reviewer would ask for."""
    companies, tables = [path.company for path in paths], []
    frame = pd.DataFrame([_today(path, alpha) for path in paths], [c.name for c in companies], BAND)
    frame["date"] = [company.calendar.show(company.days[-1]) for company in companies]
    meaning = "The median value of the whole equity, after debt, in the unit of the accounts."
    for path, company in zip(paths, companies, strict=True):
        show = company.calendar.show
        values = pd.DataFrame(
            value_band(path, company.days, alpha),
            map(show, company.days),
            ["estimate", *interval_headers(alpha)],
        )
        tables.append(Table(_of("Value by date", company, paths), values, AMOUNT))
        tables.append(
            Table(
                _of("Statements and known values", company, paths),
                _inputs(company),
                AMOUNT,
                section="inputs",
            )
        )
        if company.used.any():
            multiples = pd.DataFrame(company.multiples, map(show, company.figures.days), _METHODS)
            tables += [
                Table(
                    _of("Value at other multiples and discounts", company, paths),
                    _sensitivity(company),
                    AMOUNT,
                    section="sensitivity",
                ),
                Table(
                    _of("The peers' multiples", company, paths),
                    multiples,
                    decimals(2),
                    section="assumptions",
                ),
            ]
    constants = {
        name: (value, decimals(3)) for name, value in asdict(companies[0].dynamics).items()
    }
    tables.append(Table.of_facts("The constants of the model", constants, section="assumptions"))
    return Details(
        Answer("Value of the equity", frame, AMOUNT, meaning), charts, tables, origin, _LIMITS
    )
