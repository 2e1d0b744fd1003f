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
    r"\bleave history out": "pass --no-history",
    r"\breport\(path\)": "--report",
    rf"(?<![\w-])({_VALUED})=(?=[\w\"'])": r"--\1 ",
    rf"(?<![\w-])({_VALUED})=": r"--\1",
}
_KEYWORD = re.compile(
    r"(?<![\w'-])(past_riskless|long_run_roe|extra_premium|fade_years|anchor_sd)\b=?"
)
#: The end of a sentence, before a word that opens a remedy and is not part of a name.
_BREAK = re.compile(
    r"\. (Add|Check|Choose|Correct|Create|Drop|Export|Fill|For|Give|If|It|Its|Keep|Leave|Name|One"
    r"|Or|Pass|Read|Remove|Rename|Run|Save|Split|The|They|To|Use|Where|With|Write)\b"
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
    return _BREAK.sub(
        lambda found: f"; {found[1].lower()}", with_options(" ".join(message.split()))
    )
