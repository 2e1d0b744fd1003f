"""The Markov-switching VAR."""

from rrr_sm.switching.model import DDMMarkovSwitchingVAR

__all__ = ["DDMMarkovSwitchingVAR"]
