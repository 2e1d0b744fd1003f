"""The Markov-switching VAR."""

from rrr_sm.switching.model import DDMMarkovSwitchingVAR
from rrr_sm.switching.regime_test import RegimeTest
from rrr_sm.switching.results import SwitchingResults

__all__ = ["DDMMarkovSwitchingVAR", "RegimeTest", "SwitchingResults"]
