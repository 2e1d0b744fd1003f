"""The cost of equity as three sheets: named assumptions, the calculation, and the forecast.

Every formula is stored with its value, for viewers that do not recalculate.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from rrr_sm.base.rates import critical_value
from rrr_sm.core.types import Array
from rrr_sm.discount import formulas
from rrr_sm.discount.workbook_steps import ASSUMPTIONS, CONSTANTS, STALE, STEPS, TOLERANCE, style_of
from rrr_sm.reporting.formats import AMOUNT, PERCENT, PLAIN, Format, decimals
from rrr_sm.reporting.sheets import Book, Formula, Live, Sheet

#: Up to this many companies, the explanations stand to the right of the numbers, and the forecast
#: runs for at least ``_SPARE_YEARS``, so that a reviewer can lengthen the fade.
_FEW, _SPARE_YEARS = 6, 20
#: The forecasts that fit on a printed page.
_PER_PAGE = 2
#: The forecast's columns from B on. In a formula, # is the year's own row.
_FADED = "MIN(1,(A#-1)/fade_years)"
_FORECAST = {
    "Return on equity": (
        f"{{starting_roe}}+({{long_run_roe}}-{{starting_roe}})*{_FADED}",
        PERCENT,
    ),
    "Payout": (f"{{starting_payout}}+({{stable_payout}}-{{starting_payout}})*{_FADED}", PERCENT),
    "Opening book value": ("{opening}", AMOUNT),
    "Earnings": ("B#*D#", AMOUNT),
    "Dividend": ("C#*E#", AMOUNT),
    "Closing book value": ("D#+E#-F#", AMOUNT),
    "Discount factor": ('IF(ISNUMBER({fading}),1/(1+{fading})^A#,"n/a")', decimals(4)),
    "Present value": ("IF(A#<=fade_years,F#*N(H#),0)", AMOUNT),
}


def add_live_sheets(cases: pd.DataFrame, fade_years: int, book: Book, alpha: float) -> Live:
    """Add the sheets for ``cases``, a table from ``formulas.with_rates`` with a row per company."""
    few = len(cases) <= _FEW
    years = max(fade_years, _SPARE_YEARS * few)
    named = _assumptions(book, cases, fade_years, years, alpha)
    calculation = _Calculation(book, cases.index, few)
    forecast = _forecast_values(cases, fade_years, years)
    ranges = _forecast(book, cases, forecast, calculation)
    values = _step_values(cases, forecast, fade_years, alpha)
    calculation.fill(values, [own | more for own, more in zip(named, ranges, strict=True)])

    def linked(key: str) -> list[Formula]:
        return [Formula(f"={calculation.cells(j)[key]}", v) for j, v in enumerate(values[key])]

    def notice(condition: str, otherwise: str, usual: str) -> Formula:
        return Formula(f'=IF({condition},"{otherwise}","{usual}")', usual)

    return Live(
        {key: linked(key) for key in ("estimate", "std_err", "lower", "upper")},
        stale=notice(
            f'COUNTIF({calculation.whole("check")},"{STALE}")>0',
            "A solved rate is stale. Solve it again on the sheet Calculation before you use this.",
            "The answer follows from the sheets Assumptions and Calculation, and is up to date.",
        ),
        changed=notice(
            f"SUMSQ({calculation.whole('change')})>0",
            "What follows is as first written, and the answer has changed since.",
            "What follows is as first written. It does not move with the assumptions.",
        ),
    )


def _assumptions(
    book: Book, cases: pd.DataFrame, fade_years: int, years: int, alpha: float
) -> list[dict[str, str]]:
    """Write the named cells, and give the formula by which each company reaches each of them."""
    sheet = Sheet(book, "Assumptions", [40, 13, 19, 14, 14, 14, 14])
    sheet.heading("Assumptions", "title")
    sheet.sentence(
        "You may change the blue cells, and the answer follows. After a change to the yield, the "
        "long-run return on equity or the years of fading, the sheet Calculation asks you to "
        "solve the fading rate again.",
        "quiet",
    )

    def cell(name: str, label: str, value: float, style: Format, meaning: str = "") -> None:
        book.raw.define_name(name, f"=Assumptions!$B${sheet.row + 1}")
        sheet.put(0, label)
        sheet.put(1, value, "input", style)
        sheet.put(2, name, "remark", align="indented")
        sheet.put_across(3, 6, meaning, "remark")
        sheet.end_row()

    sheet.row += 1
    sheet.header(
        ["", "value", "the cell's name", "", "", "", ""], ["left", "right", *["indented"] * 5]
    )
    shared = [name for name in ASSUMPTIONS if cases[name].nunique(dropna=False) == 1]
    for name in shared:
        label, meaning = ASSUMPTIONS[name]
        cell(name, label, cases[name].iloc[0], style_of(name), meaning)
    rule = {"validate": "integer", "criteria": "between", "minimum": 1, "maximum": years}
    room = f"The forecast has room for 1 to {years} years."
    sheet.raw.data_validation(sheet.row, 1, sheet.row, 1, rule | {"error_message": room})
    cell("fade_years", "Years of fading", fade_years, PLAIN, room)
    cell("band_level", "Level of the band", 1 - alpha, PERCENT)

    own = [name for name in ASSUMPTIONS if name not in shared]
    if own:
        sheet.heading("By company")
        headers = [f"{ASSUMPTIONS[name][0]} ({name})" for name in own]
        sheet.header(["", *headers], ["left", *["right"] * len(own)])
    for column, name in enumerate(own, 1):
        letter, first = xl_col_to_name(column, True), sheet.row + 1
        cells = f"{letter}${first}:{letter}${first + len(cases) - 1}"
        book.raw.define_name(name, f"=Assumptions!{cells}")
    for company, *values in cases[own].itertuples() if own else ():
        sheet.put(0, str(company))
        for column, (name, value) in enumerate(zip(own, values, strict=True), 1):
            sheet.put(column, value, "input", style_of(name))
        sheet.end_row([str(company)])

    sheet.heading("Constants of the method")
    for name, (label, value, style) in CONSTANTS.items():
        cell(name, label, value, style)
    return [
        {f"named_{name}": f"INDEX({name},{j + 1})" if name in own else name for name in ASSUMPTIONS}
        for j in range(len(cases))
    ]


class _Calculation:
    """The sheet with a row for each step and a column for each company."""

    def __init__(self, book: Book, companies: pd.Index, few: bool) -> None:
        self._companies = [str(company) for company in companies]
        count = len(companies)
        self._first, self._how = (1, count + 1) if few else (2, 1)
        widths = [13.0] * count
        widths.insert(self._how - 1, 66)
        self._sheet = Sheet(book, "Calculation", [34, *widths])
        self._sheet.heading("Calculation", "title")
        self._top = self._sheet.row + 1
        # The rows are laid out first, since formulas refer to later rows and other sheets.
        self._rows: dict[str, int] = {}
        row = self._top
        for steps in STEPS.values():
            self._rows |= {step.key: row + 3 + number for number, step in enumerate(steps)}
            row += 2 + len(steps)

    def cells(self, company: int, sheet: str = "Calculation!") -> dict[str, str]:
        """The address of each step for the company at a position."""
        letter = xl_col_to_name(self._first + company)
        mark = "$" if sheet else ""
        return {key: f"{sheet}{mark}{letter}{mark}{row + 1}" for key, row in self._rows.items()}

    def whole(self, key: str) -> str:
        """The address of one step for all companies."""
        return f"{self.cells(0)[key]}:{self.cells(len(self._companies) - 1, '')[key]}"

    def fill(self, values: pd.DataFrame, elsewhere: list[dict[str, str]]) -> None:
        """Write every step. ``elsewhere`` has each company's addresses on the other sheets."""
        sheet, count = self._sheet, len(self._companies)
        known = [self.cells(j, "") | more for j, more in enumerate(elsewhere)]
        headers, aligns = ["", *self._companies], ["left", *["right"] * count]
        headers.insert(self._how, "How it is found")
        aligns.insert(self._how, "indented")
        sheet.row = self._top
        sheet.header(headers, aligns)
        sheet.raw.freeze_panes(sheet.row, 1)
        sheet.raw.repeat_rows(self._top)
        for heading, steps in STEPS.items():
            sheet.heading(heading)
            for step in steps:
                look = step.look or ("cell" if step.formula else "input")
                sheet.put(0, step.label, step.look or "cell")
                sheet.put(self._how, step.how, "remark", align="indented")
                for j, value in enumerate(values[step.key]):
                    content = _formula(step.formula, known[j], value)
                    sheet.put(self._first + j, content, look, step.style)
                if step.key == "check":
                    condition = f'={known[0]["check"]}="{STALE}"'
                    sheet.highlight(self._first, self._first + count - 1, condition)
                sheet.end_row([step.label, *[""] * (self._how - 1), step.how])


def _formula(template: str | None, cells: dict[str, str], value: float | str) -> object:
    try:
        return Formula("=" + template.format_map(cells), value) if template else value
    except KeyError:  # the step needs a forecast, and the company has none
        return np.nan


def _forecast_values(cases: pd.DataFrame, fade_years: int, years: int) -> Array:
    """The columns of ``_FORECAST``, by years, by companies. Spare years are stable ones."""
    roe, payout, _, _ = (
        np.pad(part, [(0, years - fade_years), (0, 0)], mode="edge")
        for part in formulas.fading_forecast(cases, fade_years)
    )
    growth = np.vstack([cases["book_value"].to_numpy(), 1 + roe * (1 - payout)])
    book, year = np.cumprod(growth, axis=0), np.arange(1, years + 2)[:, None]
    earnings, factor = roe * book[:-1], (1 + cases["fading"].to_numpy()) ** -year
    present = np.nan_to_num(payout * earnings * factor) * (year <= fade_years)
    columns = [roe, payout, book[:-1], earnings, payout * earnings, book[1:], factor, present]
    return np.array(columns)


def _forecast(
    book: Book, cases: pd.DataFrame, values: Array, calculation: _Calculation
) -> list[dict[str, str]]:
    """Write a block for each company that has a forecast, and give the addresses within it."""
    sheet = Sheet(book, "Forecast", [8, *[15] * len(_FORECAST)])
    sheet.heading("Forecast of book values and dividends", "title")
    sheet.sentence(
        "The return on equity and the payout move in equal steps to their long-run values. What "
        "is not paid out adds to the book value. Years after the fade are grey: the sheet "
        "Calculation values them all at once, from the first of their dividends.",
        "quiet",
    )
    has_forecast = cases["starting_payout"].notna()
    if not has_forecast.all():
        sheet.sentence("A company without earnings and positive book values has no forecast.")
    addresses: list[dict[str, str]] = [{"solvable": "TRUE"} for _ in range(len(cases))]
    for number, j in enumerate(np.flatnonzero(has_forecast).tolist()):
        if number and number % _PER_PAGE == 0:
            sheet.new_page()
        cells = calculation.cells(j)
        sheet.heading(str(cases.index[j]))
        sheet.header(["Year", *_FORECAST], ["left", *["right"] * len(_FORECAST)])
        first = sheet.row + 1
        for year, row in enumerate(values[:, :, j].T.tolist(), 1):
            cells["opening"] = f"G{sheet.row}" if year > 1 else cells["book_value"]
            sheet.put(0, year, align="left")
            for column, (template, style) in enumerate(_FORECAST.values()):
                text = template.replace("#", str(sheet.row + 1))
                sheet.put(column + 1, _formula(text, cells, row[column]), style=style)
            sheet.end_row()
        sheet.dim(first - 1, len(_FORECAST), f"=$A{first}>fade_years")
        dividends = f"Forecast!$F${first}:$F${sheet.row}"
        near = f"NPV(max_rate,Forecast!$F${first}:INDEX({dividends},fade_years))"
        far = f"INDEX({dividends},fade_years+1)/(max_rate-{cells['riskless']})"
        addresses[j] = {
            "dividends": dividends,
            "present_values": f"Forecast!$I${first}:$I${sheet.row}",
            # A rate exists if the forecast is worth less than the price at the highest rate.
            "solvable": f"{near}+{far}/(1+max_rate)^fade_years<{cells['price']}",
        }
    return addresses


def _step_values(
    cases: pd.DataFrame, forecast: Array, fade_years: int, alpha: float
) -> pd.DataFrame:
    """The cases with the figures that only the workbook shows."""
    *_, dividends, _, factors, present = forecast
    solved, margin = cases["fading"].notna(), critical_value(alpha) * cases["std_err"]
    near = np.where(solved, present.sum(axis=0), np.nan)
    far = dividends[fade_years] / (cases["fading"] - cases["riskless"]) * factors[fade_years - 1]
    holds = ((near + far) / cases["price"] - 1).abs() < TOLERANCE
    return cases.assign(
        near_value=near,
        far_value=far,
        repriced=near + far,
        check=np.select([holds, solved], ["OK", STALE], "n/a"),
        lower=cases["estimate"] - margin,
        upper=cases["estimate"] + margin,
        first_estimate=cases["estimate"],
        change=0.0,
    )
