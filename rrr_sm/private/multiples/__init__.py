"""A private company's value from its accounts, its peers' multiples and its known values."""

from rrr_sm.private.multiples.dynamics import ValuationDynamics
from rrr_sm.private.multiples.model import PrivateCompanyValuation
from rrr_sm.private.multiples.peers import peer_multiples
from rrr_sm.private.multiples.results import PrivateCompanyValuationResults

__all__ = [
    "PrivateCompanyValuation",
    "PrivateCompanyValuationResults",
    "ValuationDynamics",
    "peer_multiples",
]
