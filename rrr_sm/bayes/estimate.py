"""What a conjugate fit leaves behind, which is also what is saved."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rrr_sm.bayes.posterior import Conjugate
from rrr_sm.bayes.priors import Prior
from rrr_sm.inputs.sample import Design


@dataclass(frozen=True)
class Estimate:
    """These fields, and ``Conjugate``'s, are the saved format."""

    settings: Prior
    prior: Conjugate
    posterior: Conjugate
    rows: int  # of the sample, when the posterior was computed
    draws: int
    seed: int

    def check(self, stated: Prior, design: Design, sample_rows: int) -> None:
        """Raise a ``ValueError`` unless a fit of that model can have left these fields."""
        for name, least in ("rows", 1), ("draws", 2), ("seed", 0):
            if type(count := getattr(self, name)) is not int or count < least:
                raise ValueError(f"its {name} is {count!r}")
        if type(self.settings) is not type(stated) or not getattr(self.settings, "tightness", 1):
            raise ValueError("its prior is not the model's")
        prior, posterior, shape = self.prior, self.posterior, (design.y.shape[1], design.x.shape[1])
        if not (prior.is_valid(*shape) and posterior.is_valid(*shape) and posterior.student_df > 2):
            raise ValueError("its prior or posterior is not a distribution of the model's shape")
        most = min(design.valid.sum(), self.rows)
        least = most if self.rows == sample_rows else 1  # rows may have been appended since
        seen = np.clip(posterior.df - prior.df, least, most)
        if self.rows > sample_rows or not math.isclose(posterior.df, prior.df + seen):
            raise ValueError("its posterior does not rest on the model's rows")
