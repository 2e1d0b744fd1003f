"""The Bayesian VAR with a conjugate prior."""

from rrr_sm.bayes.model import ConjugateBVAR
from rrr_sm.bayes.priors import MinnesotaPrior, NormalInverseWishartPrior
from rrr_sm.bayes.results import ConjugateResults

__all__ = [
    "ConjugateBVAR",
    "ConjugateResults",
    "MinnesotaPrior",
    "NormalInverseWishartPrior",
]
