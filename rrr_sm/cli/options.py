"""The command's options and its help. Nothing here imports the numerical libraries."""

from __future__ import annotations

import argparse
import datetime
import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NoReturn

from rrr_sm import __version__
from rrr_sm.core.errors import InputError

_RATE_EXAMPLES = """\
  rrr-sm rate JNJ.csv --riskless 4.2% --accounts accounts.xlsx --report JNJ.html
  rrr-sm rate JNJ.csv --riskless 4.2% --market SP500.csv --report JNJ.xlsx
  rrr-sm rate many_companies.csv --riskless 0.042 --premium 4.5% --json
"""
_VALUE_EXAMPLES = """\
  rrr-sm value accounts.xlsx --price-to-earnings 14 --discount 20% --report value.html
  rrr-sm value accounts.xlsx --known 2024-06-30=12.5e6 --peers peers.csv
"""
_RATES = "\nWrite a rate as 4.2% or as 0.042. Bad input ends the command with status 2."
#: The options that name the file of an index, and are its roles in --column.
INDICES = ("market", "index")
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(formatter_class=layout, allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help.")


def _rate(text: str) -> float:
    number = text.strip().removesuffix("%").strip().replace(",", ".")
    if not re.fullmatch(_NUMBER, number):
        raise argparse.ArgumentTypeError(f"write a rate as 4.2% or 0.042, not as {text!r}")
    if "%" in text:
        if abs(float(number)) >= 100:
            raise argparse.ArgumentTypeError(f"write a rate below 100%, such as 4.2%, not {text}")
        # In decimal arithmetic, so that 4.2% and 0.042 are the same number to the last digit.
        return float(Decimal(number).scaleb(-2))
    if abs(float(number)) >= 1:
        decimal = Decimal(number).scaleb(-2)
        raise argparse.ArgumentTypeError(f"write {number}% or {decimal}, not a bare {number}")
    return float(number)


def _alpha(text: str) -> float:
    if not 0 < (alpha := _rate(text)) <= 0.5:
        raise argparse.ArgumentTypeError(f"write 5% for a 95% band, and at most 50%, not {text}")
    return alpha


def _number(text: str) -> float:
    if not (re.fullmatch(_NUMBER, text.strip()) and math.isfinite(float(text))):
        raise argparse.ArgumentTypeError(f"write a plain number, such as 1.2, not {text!r}")
    return float(text)


def _date(text: str) -> datetime.date:
    try:
        return datetime.datetime.strptime(text.strip(), "%Y-%m-%d").date()
    except ValueError:
        raise argparse.ArgumentTypeError(f"write a date as 2024-06-30, not as {text!r}") from None


def _known(text: str) -> tuple[datetime.date, float]:
    date, value = _pair(text, "2024-06-30=12.5e6")
    return _date(date), _number(value)


def _pair(text: str, example: str = "price=Close") -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not (name and value):
        raise argparse.ArgumentTypeError(f"write it as {example}, not as {text!r}")
    return name, value


def _sheet(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


_RATE: dict[str, Any] = {"type": _rate, "metavar": "RATE"}
#: An option that takes several values, and may also be repeated.
_SEVERAL: dict[str, Any] = {"action": "extend", "nargs": "+"}


def _add_rate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="prices, perhaps with dividends and accounts")
    add = parser.add_argument_group("further files").add_argument
    add("--dividends", metavar="FILE", help="dividends per share")
    add("--accounts", help="book values and earnings per share", metavar="FILE", **_SEVERAL)

    group = parser.add_argument_group("assumptions")
    add, add_either = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add("--riskless", required=True, help="today's long government yield (required)", **_RATE)
    add_either("--market", metavar="FILE", help="an index's prices, to estimate beta")
    add_either("--beta", type=_number, metavar="B", help="a beta of your own (default 1)")
    add("--beta-years", type=_number, metavar="N", help="estimate beta from the last N years only")
    add("--premium", help="the market's equity premium (default 5%%)", **_RATE)
    add("--extra-premium", help="for size or country, added in full (default 0)", **_RATE)
    add("--long-run-roe", help="the return on equity in the long run (default 15%%)", **_RATE)
    add("--fade-years", type=int, metavar="N", help="the years until it is reached (default 12)")
    add("--past-riskless", help="the mean yield over the years of the prices", **_RATE)
    add("--no-history", action="store_true", help="give past returns no weight")


def _add_value(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="book values, earnings or revenue, by date")
    parser.set_defaults(adjusted=False)  # prices are not used, so they need no dividends
    add = parser.add_argument_group("evidence and assumptions").add_argument
    known = "values of the equity from rounds, deals or appraisals, in the accounts' unit"
    add("--known", type=_known, metavar="DATE=VALUE", help=known, **_SEVERAL)
    add("--anchor-sd", help="the error of each known value (default 5%%)", **_RATE)
    add("--peers", metavar="FILE", help="listed peers' prices and accounts, or their multiples")
    for base in ("book", "earnings", "sales"):
        add(f"--price-to-{base}", type=_number, metavar="X", help=f"the peers' price to {base}")
    add("--index", metavar="FILE", help="the peers' share-price index")
    add("--discount", help="for illiquidity (default 0)", **_RATE)


def _add_shared(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add(
        "--report",
        metavar="OUT",
        action="append",
        help="write OUT.html or OUT.xlsx; may be repeated",
    )
    add("--json", action="store_true", help="print JSON in place of the summary")
    add("--company", metavar="NAME", help="use only these companies of the file", **_SEVERAL)
    add("--name", help="what to call the company, if FILE holds only one")
    add("--alpha", type=_alpha, default=0.05, help="what the band leaves out (default 5%%)")

    add = parser.add_argument_group("reading, where the files leave it open").add_argument
    switch = argparse.BooleanOptionalAction
    roles = "such as price=Close for FILE, or market=SP500 for the file of --market"
    add("--column", type=_pair, metavar="ROLE=HEADER", action="append", help=roles)
    add("--adjusted", action=switch, help="whether the prices allow for dividends")
    add("--dayfirst", action=switch, help="whether 01/02/2020 is 1 February")
    add("--sheet", type=_sheet, help="the name of FILE's sheet, or its position from 0")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="the encoding of text files, such as cp1250")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """The options. One that was not given is None, so that the library's default holds."""
    parser = _Parser(
        prog="rrr-sm",
        description="From a download to a cost of equity or a company's value, and a report.",
        epilog=f"examples:\n{_RATE_EXAMPLES}{_VALUE_EXAMPLES}{_RATES}",
    )
    parser.add_argument("--version", action="version", version=f"rrr-sm {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="{rate,value}")
    for name, add_own, purpose, examples in (
        ("rate", _add_rate, "the cost of equity of listed companies", _RATE_EXAMPLES),
        ("value", _add_value, "a private company's value, from its accounts", _VALUE_EXAMPLES),
    ):
        command = commands.add_parser(
            name,
            help=purpose,
            usage=f"rrr-sm {name} FILE {'--riskless RATE ' if name == 'rate' else ''}[options]",
            description=f"Estimate {purpose}. Files are CSV or Excel, as downloaded.",
            epilog=f"examples:\n{examples}{_RATES}",
        )
        add_own(command)
        _add_shared(command)
    options, unknown = parser.parse_known_args(_with_negative_values(arguments))
    command = commands.choices[options.command]
    if unknown and unknown[0].startswith("-"):
        command.error(f"there is no option {unknown[0]}")
    elif unknown:
        command.error(f"{unknown[0]} needs an option before it, since only one FILE is read")
    elif given(options, "beta_years") and not options.market:
        command.error("--beta-years needs --market FILE, an index to estimate beta from")
    for role, _ in options.column or ():
        if role in INDICES and not given(options, role):
            command.error(f"--column {role}= needs --{role} FILE")
    return options


def _with_negative_values(arguments: Sequence[str]) -> list[str]:
    """Join a value such as -0.5% to its option, or argparse would take it for another option."""
    joined: list[str] = []
    for argument in arguments:
        if re.match(r"-[\d.]", argument) and joined and re.fullmatch(r"--[\w-]+", joined[-1]):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of the named options that the user gave, as keyword arguments for the library."""
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}
