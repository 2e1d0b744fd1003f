"""Models and results remember the warnings that were given while they were made."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from rrr_sm.core.errors import record_warnings
from rrr_sm.reporting.content import Origin

Method = TypeVar("Method", bound=Callable[..., Any])


def keeps_warnings(method: Method) -> Method:
    """Add the warnings of a constructor or of ``fit`` to the ``_origin`` of what it makes.

    They are still given as usual. A report lists them for a reader who did not see the run.
    """

    @functools.wraps(method)
    def keeping(self: Any, *args: Any, **kwargs: Any) -> Any:
        with record_warnings() as caught:
            made = method(self, *args, **kwargs)
        if caught:
            owner = self if made is None else made
            owner._origin += Origin(warnings=[str(warning) for warning in caught])
        return made

    return cast(Method, keeping)
