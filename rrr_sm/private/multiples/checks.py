"""Signs that a company's figures do not belong together."""

from __future__ import annotations

import numpy as np

from rrr_sm.core.errors import InputError, warn
from rrr_sm.private.multiples.company import JUMP_RANGE, Company, Path
from rrr_sm.private.multiples.data.statements import SHELF_LIFE
from rrr_sm.private.multiples.data.tables import FIGURES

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
            f"There is nothing to value for {company.name}: no book value, profit or revenue is "
            "above zero. Give its revenue, or a funding round or a deal as known_values."
        )
    if len(figures.days) and not company.used[-1]:
        warn(
            f"The statement of {company.name} at {show(figures.days[-1])} has no book value, "
            "profit or revenue above zero, so it is skipped, and the value is carried on from "
            "other dates. That may be far too high. Give its revenue, or a recent known value."
        )
    _check_units(company)
    _check_periods(company)
    for name, (days, _) in {**company.market.multiples, "index": company.market.index}.items():
        fixed = name != "index" and len(days) == 1
        if (
            len(days)
            and not fixed
            and not days[0] - SHELF_LIFE <= company.days[-1] <= days[-1] + SHELF_LIFE
        ):
            warn(
                f"The peers' {name} runs from {show(days[0])} to {show(days[-1])}, far from "
                f"{show(company.days[-1])}, when {company.name} is valued. Give it up to that date."
            )


def _check_units(company: Company) -> None:
    sizes = company.multiples * np.abs(company.appraisal.figures)
    sizes[company.figures.derived, 1] = np.nan
    known = [i for i in range(3) if (sizes[:, i] > 0).any()]
    # The largest over the years, because one year's earnings or book value may be near zero.
    largest = {FIGURES[i]: np.nanmax(sizes[:, i]) for i in known}
    if len(largest) > 1:
        high, low = max(largest, key=largest.__getitem__), min(largest, key=largest.__getitem__)
        if largest[high] > _UNIT_SLIP * largest[low]:
            warn(
                f"At the peers' multiples, the {high} of {company.name} is worth "
                f"{largest[high] / largest[low]:,.0f} times as much as its {low}. {_ONE_UNIT}"
            )


def _check_periods(company: Company) -> None:
    """Warn if the last period is short, and its revenue is as large as a longer one's."""
    months, revenue = company.figures.months, company.columns.get("revenue")
    if revenue is None or len(revenue.days) < 2 or revenue.days[-1] != company.figures.days[-1]:
        return
    shorter = months[-1] / months[-2]
    if shorter < 0.8 and revenue.values[-1] > max(0.95, 1.3 * shorter) * revenue.values[-2] > 0:
        warn(
            f"The last statement of {company.name} comes {months[-1]:.0f} months after the one "
            "before, so its earnings and revenue count as those of that period. Its revenue looks "
            f"like that of {months[-2]:.0f} months. If it is, give the period's own figures."
        )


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
            side = "high" if surprises[row] > 0 else "low"
            warn(
                f"The known value of {company.name} at {show(company.known.days[row])} is "
                f"{np.exp(abs(surprises[row])):,.0f} times too {side} for its accounts. "
                f"{_ONE_UNIT} It must be the value of the whole equity. If it is right, "
                "this company is unlike the listed ones, and the band is too narrow."
            )
    for row in np.flatnonzero(np.isclose(path.jumps[:, None], JUMP_RANGE).any(axis=1)):
        day, paid = company.payments.days[row], company.payments.values[row]
        warn(
            f"The capital of {abs(paid):,.4g} that {company.name} "
            f"{'paid out' if paid > 0 else 'raised'} at {show(day)} is out of proportion to its "
            f"value, and only part of it is counted. {_ONE_UNIT}"
        )
