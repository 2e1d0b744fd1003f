"""Required rates of return and company values from the dividend discount model."""

import lazy_loader

__version__ = "0.1.0"
# The public names are listed in __init__.pyi. Each is imported on first use, so that reading a
# file or asking the command for help does not wait for statsmodels and numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
