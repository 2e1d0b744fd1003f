import numpy as np
import pytest


@pytest.fixture
def panel(returns):
    """The three companies' returns, a positive number and a category."""
    rng = np.random.default_rng(0)
    return returns.assign(
        x=rng.uniform(1, 5, len(returns)), g=rng.choice(list("abc"), len(returns))
    )
