"""What each column of a file holds, and whose it is."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from rrr_sm.core.errors import InputError, warn
from rrr_sm.io.readers.spelling import headers
from rrr_sm.io.readers.spelling.text import words
from rrr_sm.io.readers.spelling.units import TO_DATE, Unit, is_unit
from rrr_sm.io.readers.table.sheet import Sheet

ACCOUNT_ROLES = ("book_value", "earnings", "revenue", "capital_raised")
#: The roles that users name in ``columns=``, beside the date and the company.
VALUE_ROLES = ("price", *ACCOUNT_ROLES, "dividend")
_MAIN_ROLES = ("price", "adjusted", "book_value", "dividend", "part")
_FLOW_ROLES = ("earnings", "loss", "revenue", "turnover", "capital_raised", "issues", "buybacks")
_MAY_BE_A_COMPANY = (None, "ticker or other", "amount", "date", "company", "kind", "currency")
_OF_THE_OWNERS = re.compile("draw|contribution|distribution|introduced", re.IGNORECASE)
_NOT_A_COMPANY = {"dividende", "yield", "volume", "return", "returns", "book", "%"}


@dataclass(frozen=True)
class Column:
    """A column's position, what it holds, and the company that its header names, if any."""

    position: int
    header: str
    role: str | None
    #: The lowest is preferred for the role. A column that the user has named has -1.
    rank: float = 0
    company: str | None = None
    unit: Unit = field(default_factory=Unit)
    #: The positions of further columns that are added to it, such as special dividends.
    parts: tuple[int, ...] = ()


def ask(sheet: Sheet, role: str, columns: list[Column]) -> InputError:
    """The error for a role that none of ``columns`` is known to have, or several are."""
    names = [column.header for column in columns]
    return InputError(
        f"{sheet.name}: cannot tell which of {names[:20]} is the {role.replace('_', ' ')}. Pass "
        f'columns={{"{role}": {names[0]!r}}} with the right header, or with a list of headers if '
        "each is a company."
    )


def classify(
    sheet: Sheet, named: Mapping[str, Sequence[str]], default: str
) -> dict[str | None, list[Column]]:
    """The columns by company, with roles and units. A table of companies holds ``default``."""
    groups: dict[str | None, list[Column]] = {}
    for column in _with_roles(sheet, named, default):
        if column.role not in (None, "other"):
            label = column.header
            if column.company and "divid" not in column.company.lower():
                label = re.sub(rf"(?<![^\W_]){re.escape(column.company)}(?![^\W_])", "", label)
            column = replace(column, unit=sheet.unit(column.position, label))
        groups.setdefault(column.company, []).append(column)
    return {
        company: _with_parts_of_dividends(_without_parts_of_equity(own))
        for company, own in groups.items()
    }


def _with_parts_of_dividends(columns: list[Column]) -> list[Column]:
    """Special, interim and final dividends add up, unless another column may be their sum."""
    parts = [column for column in columns if column.role == "part"]
    whole = [column for column in columns if column.role in ("dividend", "amount")]
    regular = [c for c in whole if c.rank >= 0 and {"regular", "ordinary"} & {*words(c.header)}]
    terms = [*regular, *parts]
    if not parts or whole != regular or len({column.unit for column in terms}) > 1:
        return columns
    header = " + ".join(column.header for column in terms)
    others = tuple(column.position for column in terms[1:])
    total = replace(terms[0], header=header, role="dividend", parts=others)
    return [total, *(column for column in columns if column not in terms)]


def _without_parts_of_equity(columns: list[Column]) -> list[Column]:
    """In a balance sheet, what stands before the retained earnings is a part of the equity.

    A profit that stands between them and the total is that of the year to date, and the
    owners' drawings and contributions may be those of all years.
    """
    kept = [c.position for c in columns if c.role == "retained"]
    totals = [c.position for c in columns if c.role == "book_value" and "total" in words(c.header)]
    if not kept or max(totals, default=0) < kept[0]:
        return columns
    total = min(position for position in totals if position > kept[0])
    settled = []
    for column in columns:
        if column.role == "book_value" and 0 < kept[0] - column.position <= 5 and column.rank >= 0:
            column = replace(column, role="other")
        elif kept[0] - 5 <= column.position < total and _OF_THE_OWNERS.search(column.header):
            column = replace(column, role=None) if column.rank >= 0 else column
        elif column.role == "earnings" and kept[0] < column.position < total:
            column = replace(column, unit=replace(column.unit, span=TO_DATE))
        settled.append(column)
    return settled


def _with_roles(sheet: Sheet, named: Mapping[str, Sequence[str]], default: str) -> list[Column]:
    _check_companies(sheet)
    columns = _read_headers(sheet)
    if any(role in named for role in VALUE_ROLES):
        return _as_named(sheet, _split_headers(sheet, columns) or columns, named)
    if split := _split_headers(sheet, columns):
        return split
    wanted = (*_MAIN_ROLES, *(() if default == "dividend" else _FLOW_ROLES))
    if any(column.role in wanted for column in columns):
        return columns
    numeric = [c for c in columns if sheet.kind(c.position) == "numbers"]
    if not numeric:
        raise sheet.no_numbers()
    if default == "dividend" and any(column.role == "amount" for column in numeric):
        return numeric
    hints = _NOT_A_COMPANY | (set() if default == "dividend" else {"dividend", "dividends"})
    headless = not all(sheet.levels[sheet.main][column.position] for column in numeric)
    if (len(numeric) > 1 and (sheet.companies or headless)) or any(
        column.role not in _MAY_BE_A_COMPANY or hints & set(words(column.header))
        for column in numeric
    ):
        raise ask(sheet, default, numeric)
    for column in columns:
        if sheet.kind(column.position) == "text":
            sheet.warn_if_lost(column.position)
        elif sheet.kind(column.position) == "empty" and sheet.levels[sheet.main][column.position]:
            warn(f"{sheet.name}: {column.header!r} has no values, and was left out.")
    names = sheet.distinct_names([column.position for column in numeric])
    return [
        Column(column.position, column.header, default, company=None if headless else _joined(name))
        for column, name in zip(numeric, names, strict=True)
    ]


def _check_companies(sheet: Sheet) -> None:
    if sheet.company_column is None or not sheet.company_is_guessed:
        return
    header = sheet.header(sheet.company_column)
    if sum(headers.role(name) in VALUE_ROLES for name in sheet.companies) > 1:
        raise InputError(
            f"{sheet.name} lists its items under {header!r}, one to a row. Give each a column, or "
            "read the file with read_table."
        )
    warn(
        f"{sheet.name} repeats its dates, so {header!r} was taken to name companies. Pass "
        f'columns={{"company": {header!r}}} to confirm it.'
    )


def _joined(name: str | tuple[str, ...]) -> str:
    return name if isinstance(name, str) else " ".join(name)


def _read_headers(sheet: Sheet) -> list[Column]:
    """Find the row of the header that gives roles, and the one that gives companies."""
    levels, main = sheet.levels, sheet.levels[sheet.main]
    positions = sheet.columns
    tickers = [row for row in levels if headers.role(row[sheet.date_column]) == "company"]

    def known(level: list[str]) -> tuple[int, bool]:
        meanings = {headers.meaning(level[j]) for j in positions}
        sure = [m for m in meanings if m and m.role not in ("ticker or other", "date", "company")]
        return len(sure), level is main

    roles = max([level for level in levels if level not in tickers] or [main], key=known)
    labels = {}
    for j in positions:
        own = roles[j] or sheet.header(j)
        # "Adj" may stand over "Close", and "Diluted" under "Earnings per share".
        forms = sheet.stacked[j], own, f"{own} {sheet.heading(j)}"
        labels[j] = next(filter(headers.meaning, forms), own)
    valued = [j for j in positions if headers.role(labels[j]) in _MAIN_ROLES]
    valued = valued or [j for j in positions if headers.role(labels[j]) in _FLOW_ROLES]
    others = [level for level in levels if level is not roles]
    owners = None
    if tickers and tickers[0] is not roles:
        owners = tickers[0]
    elif roles is not main and not all(is_unit(main[j]) for j in valued):
        owners = main
    elif len({labels[j] for j in valued}) < len(valued):
        distinct = (
            row for row in others if len({(row[j], labels[j]) for j in valued}) == len(valued)
        )
        owners = next(distinct, None)
    columns = []
    for j in positions:
        role, rank = headers.meaning(labels[j]) or (None, 0)
        if main[j] or sheet.kind(j) != "empty":
            columns.append(
                Column(j, labels[j], role, rank, (owners[j] or None) if owners else None)
            )
    return columns


def _split_headers(sheet: Sheet, columns: list[Column]) -> list[Column] | None:
    """Read headers such as "JNJ Close", if all are of that form or name a company alone."""
    numeric = [column for column in columns if sheet.kind(column.position) == "numbers"]
    parts = [None if sheet.companies else headers.split_company(c.header) for c in numeric]
    companies = {part[0] for part in parts if part}
    # In "SAR Close" and "Close (C)", only the other headers show that a unit is a ticker.
    tickers = all(part and part[0].isupper() for part in parts) and len(companies) > 1
    tickers &= any(c.role is None or "(" in c.header for c in numeric) and not all(
        map(is_unit, companies)
    )
    if not tickers:
        if sheet.companies or any(column.role in _MAIN_ROLES for column in columns):
            return None
        parts = [None if c.role else part for c, part in zip(numeric, parts, strict=True)]
        companies = {part[0] for part in parts if part}
    split = []
    for column, part in zip(numeric, parts, strict=True):
        if not part and column.header not in companies:
            return None
        company, rest = part or (column.header, "price")
        role, rank = headers.meaning(rest) or (None, 0)
        if role == "book_value" and rank >= 1:  # Bloomberg calls a share "JNJ US Equity"
            return None
        split.append(Column(column.position, column.header, role, rank, company))
    priced = {c.company for c in split if c.role in ("price", "adjusted", "book_value")}
    if not priced and not any(column.role in _MAIN_ROLES for column in columns):
        # "Gross profit" is not the profit of a company called Gross
        return [c if c.role == "dividend" else replace(c, role="other") for c in split]
    return split if priced == companies else None


def _as_named(
    sheet: Sheet, columns: list[Column], named: Mapping[str, Sequence[str]]
) -> list[Column]:
    """Put the user's headers before all others. Several for one role are a company each."""
    by_position = {column.position: column for column in columns}
    chosen = {}
    several = max(len(named.get(role, ())) for role in VALUE_ROLES) > 1
    # One company may be picked from a table that has a column for each.
    roles = [role for role in VALUE_ROLES if role in named]
    several |= roles == ["price"] and not (sheet.companies or any(c.role for c in columns))
    companies = named[roles[0]]
    for role in VALUE_ROLES:
        if role in named and len(named[role]) != len(companies):
            raise InputError("The lists in columns must be equally long: a header per company.")
        for company, header in zip(companies, named.get(role, ()), strict=False):
            for j in sheet.find(header):
                old = by_position.get(j, Column(j, header, None))
                new = "adjusted" if role == "price" and old.role == "adjusted" else role
                chosen[j] = Column(j, old.header, new, -1, company if several else old.company)
    if several:
        return list(chosen.values())
    owners = {column.company for column in chosen.values()}
    return [c for c in (by_position | chosen).values() if c.company in owners]
