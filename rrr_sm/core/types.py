"""Type aliases."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | None
#: A Series for one company or variable, and a DataFrame for several.
Labelled: TypeAlias = pd.Series | pd.DataFrame
#: What a public call takes as a table.
TableLike: TypeAlias = Labelled | ArrayLike | Mapping[Any, Any]
#: A number of periods or a row's position, or else a date.
Steps: TypeAlias = int | str | datetime.date | pd.Period
FilePath: TypeAlias = str | os.PathLike[str]
#: What the checks at the door are given, which may be anything.
Data: TypeAlias = Any
