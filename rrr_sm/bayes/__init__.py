"""The Bayesian VAR with a conjugate prior."""

from rrr_sm.bayes.model import ConjugateBVAR
from rrr_sm.bayes.priors import MinnesotaPrior, NormalInverseWishartPrior

__all__ = ["ConjugateBVAR", "MinnesotaPrior", "NormalInverseWishartPrior"]
