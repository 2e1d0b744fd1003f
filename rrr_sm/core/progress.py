"""Progress bars that stay out of the way."""

from __future__ import annotations

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(total: int, description: str, progress: bool | None) -> Any:
    """A tqdm bar. With None, it shows on a terminal or in a notebook once work passes 1.5 s."""
    watched = "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())
    if progress is None:
        return tqdm(total=total, desc=description, disable=not watched, delay=1.5, leave=False)
    return tqdm(total=total, desc=description, disable=not progress)
