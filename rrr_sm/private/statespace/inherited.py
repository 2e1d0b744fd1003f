"""Members of statsmodels' state-space classes that are passed on, or that do not apply here."""

from __future__ import annotations

from operator import attrgetter
from typing import Any, NoReturn

ALL_TOGETHER = (
    "EM updates all parameters together. To hold the ratio's, pass a PriceToBookDynamics."
)
INITIAL_STATE = (
    "the first state's distribution follows from the dynamics. Set mean and mean_sd there."
)
KNOWN_INPUTS = (
    "statsmodels would leave out the accounts, which also enter as known inputs. Compare value() "
    "before and after append, or with filtered=True."
)


def does_not_apply(name: str, why: str) -> Any:
    """A method that only says why it is of no use."""

    def method(self: Any, *args: Any, **kwargs: Any) -> NoReturn:
        raise NotImplementedError(f"{name} does not apply, because {why}")

    method.__name__, method.__doc__ = name, f"Does not apply, because {why}"
    return method


def from_smoother(name: str) -> property:
    """An array of ``smoother_results``, which is run in full only when one is asked for."""
    doc = f"statsmodels' ``{name}``, with the statements along its last axis."
    return property(attrgetter(f"smoother_results.{name}"), doc=doc)
