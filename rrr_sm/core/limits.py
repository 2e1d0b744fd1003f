"""Size limits, checked before anything is allocated."""

from __future__ import annotations

from rrr_sm.core.errors import InputError

MAX_FILE_BYTES = 500 * 10**6
MAX_ARRAY_BYTES = 4 * 10**9
MAX_REGIMES = 20


def check_memory(n_floats: float, work: str, remedy: str) -> None:
    """Refuse ``work`` if the ``n_floats`` numbers that it holds at once would pass the limit."""
    if 8 * n_floats > MAX_ARRAY_BYTES:
        raise InputError(
            f"{work} would need {8 * n_floats / 1e9:,.1f} GB of memory, over the limit of "
            f"{MAX_ARRAY_BYTES / 1e9:.0f} GB. {remedy}"
        )


def check_file_size(n_bytes: int, what: str) -> None:
    """Refuse a file, or the unpacked contents of an archive, past the limit."""
    if n_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"{what} is over the limit of {MAX_FILE_BYTES // 10**6} MB. "
            "Split it, or keep only the rows and columns that you need."
        )
