import os
from pathlib import Path

import numpy as np
import pytest

import rrr_sm

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data that may not be distributed with the project."""
    folder = os.environ.get("RRR_SM_DATA")
    if not folder:
        pytest.skip("RRR_SM_DATA does not name the folder of real data")
    return Path(folder)


@pytest.fixture
def returns():
    """Quarterly log returns of JNJ, PEP and JPM."""
    return rrr_sm.log_returns(rrr_sm.datasets.three_companies())


@pytest.fixture
def panel(returns):
    """The three companies' returns, a positive number and a category."""
    rng = np.random.default_rng(0)
    return returns.assign(
        x=rng.uniform(1, 5, len(returns)), g=rng.choice(list("abc"), len(returns))
    )
