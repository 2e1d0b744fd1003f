"""Everything that numba compiles. Nothing here is imported before a model needs it.

Kernels allocate nothing and use plain loops: array expressions multiply numba's compile time.
Time is the last, contiguous axis of every long array, so that loops over it vectorise. No index
may be negative: ``lowering.py`` does not count from the end.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
