"""The command ``rrr-sm``: it reads files, calls the library, and shows what that gives."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Sequence

from rrr_sm.cli.options import parse
from rrr_sm.cli.wording import in_one_sentence
from rrr_sm.core.errors import EstimationError, InputError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and give its exit status: 0, or 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show must not cost the user the answer.
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        options = parse(arguments)
        # Imported late, so that --help and a mistyped option need not wait for statsmodels.
        from rrr_sm.cli.running import run

        run(options, arguments)
    except BrokenPipeError:  # the reader has seen enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, EstimationError, ImportError, OSError) as error:
        print(f"rrr-sm: {in_one_sentence(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
