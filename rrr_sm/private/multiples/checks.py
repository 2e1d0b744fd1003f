"""Signs that a company's figures do not belong together."""

from __future__ import annotations

import itertools

import numpy as np

from rrr_sm.core.errors import InputError, warn
from rrr_sm.private.multiples.company import Company
from rrr_sm.private.multiples.data.calendar import NOTHING
from rrr_sm.private.multiples.data.statements import SHELF_LIFE
from rrr_sm.private.multiples.data.tables import FIGURES
from rrr_sm.private.multiples.path import JUMP_RANGE, Path

_ONE_UNIT = "Check that all amounts are in one unit, and all in total or all per share."
#: A slip of the unit is a factor of a thousand. Few real companies' multiples disagree by this.
_UNIT_SLIP = 150
#: A known value is doubted beyond this many sds from the accounts, or beyond this factor.
_SURPRISE_SDS, _SURPRISE_FACTOR = 4, 50


def check_company(company: Company) -> None:
    """Refuse a company with nothing to value, and warn of figures that may mislead."""
    figures, show = company.figures, company.calendar.show
    if not company.has_evidence:
        raise InputError(
            f"There is nothing to value for {company}: no book value, profit or revenue is "
            "above zero. Give its revenue, or a funding round or a deal as known_values."
        )
    twice = company.known.days[1:][np.diff(company.known.days) == 0]
    if len(twice):
        raise InputError(f"There are two known values of {company} at {show(twice[0])}. Keep one.")
    skipped = figures.days[-1:][~company.used[-1:]]
    if len(skipped) and not (company.known.days > skipped - SHELF_LIFE).any():
        warn(
            f"The statement of {company} at {show(figures.days[-1])} has no book value, "
            "profit or revenue above zero, so it is skipped, and the value is carried on from "
            "other dates. That may be far too high. Give its revenue, or a recent known value."
        )
    _check_units(company)
    _check_flows(company)
    _check_peers(company)


def _check_units(company: Company) -> None:
    # The largest over the years, because one year's figure may be near zero by chance.
    largest = [np.abs(company.columns.get(name, NOTHING).values).max(initial=0) for name in FIGURES]
    worth = zip(FIGURES, largest * company.market.typical, strict=True)
    sizes = {name: size for name, size in worth if size > 0}
    for (low, small), (high, large) in itertools.permutations(sizes.items(), 2):
        by_chance = low != "revenue" and len(company.columns[low].days) < 3
        if large > _UNIT_SLIP * small * (4 if by_chance else 1):
            warn(
                f"At usual multiples, {company} is worth {large / small:,.0f} times as much by "
                f"its {high} as by its {low}. {_ONE_UNIT}"
            )
            return


def _check_flows(company: Company) -> None:
    """Warn of flows that add up through the year, and of dividends with a cash flow's sign."""
    revenue, paid = (company.columns.get(name, NOTHING).values for name in ("revenue", "dividends"))
    if len(revenue) > 3 and (company.figures.months == 3).all():
        quarters = np.lib.stride_tricks.sliding_window_view(revenue, 4) / [1, 2, 3, 4]
        if (quarters.max(axis=1) < 1.15 * quarters.min(axis=1)).any():
            warn(
                f"The revenue of {company} looks like totals for the year to date, but counts "
                "as each quarter's own. Give the earnings and revenue of single quarters."
            )
    if not (paid > 0).any() and (paid < 0).sum() > max(2, len(company.figures.days) / 2):
        warn(
            f"Every dividend of {company} is negative, which counts as capital raised. If "
            "they carry the sign of a cash-flow statement, pass -dividends."
        )


def _check_peers(company: Company) -> None:
    """Warn if the peers' dated figures do not reach the company's last date."""
    dated = {name: each for name, each in company.market.multiples.items() if len(each.days) > 1}
    today, show = company.days[-1], company.calendar.show
    for name, (days, _) in {**dated, "index": company.market.index}.items():
        if len(days) and not days[0] - SHELF_LIFE <= today <= days[-1] + SHELF_LIFE:
            warn(
                f"The peers' {name} runs from {show(days[0])} to {show(days[-1])}, far from "
                f"{show(today)}, when {company} is valued. Give it up to that date."
            )
            return


def check_path(path: Path) -> None:
    """Warn of known values and payments that are out of proportion to the rest."""
    company, show = path.company, path.company.calendar.show
    dynamics, (risk, doubt) = company.dynamics, company.scales
    if company.used.any():
        surprises, years = path.surprises()
        gap = doubt * np.hypot(dynamics.gap_sd, dynamics.lasting_gap_sd)
        sd = risk * np.hypot(gap, dynamics.volatility * np.sqrt(years))
        limit = np.minimum(_SURPRISE_SDS * sd, np.log(_SURPRISE_FACTOR)) + 2 * company.anchor_sd
        for row in np.flatnonzero(np.abs(surprises) > limit):
            factor = float(f"{np.exp(abs(surprises[row])):.2g}")
            side = "high" if surprises[row] > 0 else "low"
            warn(
                f"The known value of {company} at {show(company.known.days[row])} is "
                f"about {factor:,.9g} times too {side} for "
                f"its accounts. {_ONE_UNIT} Check its date too, and that it is the value of the "
                "whole equity. If it is right, this company is unlike the listed ones, and the "
                "band is too narrow."
            )
    for row in np.flatnonzero(np.isclose(path.jumps[:, None], JUMP_RANGE).any(axis=1)):
        day, paid = company.payments.days[row], company.payments.values[row]
        warn(
            f"The capital of {abs(paid):,.4g} that {company} "
            f"{'paid out' if paid > 0 else 'raised'} at {show(day)} is out of proportion to its "
            f"value, and only part of it is counted. {_ONE_UNIT}"
        )
