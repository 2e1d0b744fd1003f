"""The sentences under a valuation's summary: what to doubt, and how the data were read."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rrr_sm.private.multiples.company import Company
from rrr_sm.private.multiples.data.calendar import MONTH, NOTHING
from rrr_sm.private.multiples.data.market import MULTIPLES
from rrr_sm.private.multiples.path import Path
from rrr_sm.reporting.formats import AMOUNT

#: A change in book value beyond this share of the appraisal needs an explanation.
_LARGE_CHANGE = 0.15
#: From this sd on, the top of a 95% band is over 25 times its bottom.
_VAGUE_SD = 0.82
_VAGUE = (
    "The band is too wide to act on: these data say little about the value, as is usual with "
    "losses or missing figures. A recent funding round, offer or appraisal would narrow it most."
)
TESTED_ON = (
    "The constants and the bands were measured on large listed US companies. The value of a small "
    "or young company is less certain than its band shows, and start-ups are untested."
)


def notes(paths: list[Path]) -> list[str]:
    """Each note once, after the names of its companies unless it holds for them all."""
    found = dict[str, list[str]]()
    for path in paths:
        company = path.company
        for note in (*_cautions(path), *_missing_notes(company), *_reading_notes(company)):
            found.setdefault(note, []).append(str(company.name))
    own = [
        note if len(names) == len(paths) else f"{', '.join(names)}: {note}"
        for note, names in found.items()
    ]
    return [*own, *_general_notes([path.company for path in paths])]


def _cautions(path: Path) -> Iterator[str]:
    company = path.company
    if path.sd[-1] > _VAGUE_SD:
        yield _VAGUE
    if (last := company.last_used) is None:
        return
    if company.appraisal.figures[last, 1] == 0:
        yield (
            "No year shows a profit, so the accounts are valued at a part of what book value or "
            "sales say. Listed companies with only losses were usually worth more than that, and "
            "often by more than the band allows. Their value lay in prospects that accounts do "
            "not show."
        )
    change = company.unexplained_change()
    if abs(change) > _LARGE_CHANGE * company.appraisal.value[last] / (1 - company.discount):
        moved, cause = ("rose", "an issue of shares") if change > 0 else ("fell", "a payout")
        yield (
            f"In the last year, book value {moved} by {AMOUNT(abs(change))} more than the earnings "
            f"and the payments given explain. If that was {cause}, give it as "
            f"{'capital_raised' if change > 0 else 'negative capital_raised, or as dividends'}."
        )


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
        discount, power = companies[0].discount, f"{companies[0].dynamics.power:.3g}"
        less = f", less the discount of {100 * discount:g}%" if discount else ", with no discount"
        yield (
            f"Each multiple's value is its figure times the multiple{less}. The figure for "
            "earnings is a mean of recent years, in which a loss counts as zero."
        )
        yield (
            f"The blend is (a^{power} + b^{power} + c^{power})^(1/{power}) of the results above "
            "it, and so a little more than the highest. The factors were fitted to listed "
            "companies. The appraisal's value today also draws on the earlier statements, and "
            "allows for any capital raised or paid out."
        )
    if any(len(company.known.days) for company in companies):
        yield f"A known value is carried to today, the last date in the data, {grown}."
    yield TESTED_ON
