"""The library's messages, reworded for someone who types options and not Python."""

from __future__ import annotations

import re

_VALUED = "dividends|accounts|sheet|table|decimal|encoding|beta|premium|riskless|discount|index"
#: How the library writes an argument, and the option that stands for it.
_OPTIONS = {
    r"\b(adjusted|dayfirst)=True": r"--\1",
    r"\b(adjusted|dayfirst)=False": r"--no-\1",
    r"""\bcolumns=\{["'](\w+)["']: (\.\.\.|"[^"]*"|'[^']*')\}""": r"--column \1=\2",
    r"\bwith a list of headers\b": "once for each header",
    r"\bPass \w+ as a dict of files with the companies as its keys": (
        "Give each company one name in all files, or name FILE's company with --name"
    ),
    r"\bcolumns=(?!\{)": "--column",
    r"\bknown_values=?": "--known",
    r", or a riskless Series that covers the history": "",
    r', or pass missing="raise" to refuse such data': "",
    r"required_return\(\), methods, or": "--json or",
    r"(change it: use -data\.|pass -)dividends": "write them without it",
    r", or (use implied_return|the table of market_beta)[^.]*": "",
    r"^(riskless|premium|beta|discount|price_to_\w+) (?=is|must)": r"--\1 ",
    r"--price_to_": "--price-to-",
    r"\bleave history out": "pass --no-history",
    r"\breport\(path\)": "--report",
    rf"(?<![\w-])({_VALUED})=(?=[\w\"'])": r"--\1 ",
    rf"(?<![\w-])({_VALUED})=": r"--\1",
}
_KEYWORD = re.compile(
    r"(?<![\w'-])(past_riskless|long_run_roe|extra_premium|fade_years|anchor_sd)\b=?"
)
#: Quoted text and names such as "Acme Inc. Ohio", which stay whole, or else a sentence's end.
_BREAK = re.compile(
    r"""(?<!\w)'[^']*'|"[^"]*"|\b(?:[A-Z]\.[A-Z]|Inc|Ltd|Co|Corp|St)\. """
    r"|\. (?P<word>A|[A-Z][a-z]+)\b"
)


def with_options(message: str) -> str:
    """The message with ``--dayfirst`` for ``dayfirst=True``, and so on."""
    for argument, option in _OPTIONS.items():
        message = re.sub(argument, option, message)
    return _KEYWORD.sub(lambda found: "--" + found[1].replace("_", "-"), message)


def in_one_sentence(error: Exception) -> str:
    """The cause of an error and its remedy."""
    message = str(error)
    if isinstance(error, OSError) and error.filename and error.strerror:
        message = f"{error.filename} cannot be used ({error.strerror.lower()})."
    elif isinstance(error, ImportError) and error.name and "pip install" not in message:
        package = error.name.partition(".")[0]
        message = f"This needs {package}, which is not installed. Run `pip install {package}`."
    message = with_options(" ".join(message.split()))
    return _BREAK.sub(lambda at: f"; {at['word'].lower()}" if at["word"] else at[0], message)
