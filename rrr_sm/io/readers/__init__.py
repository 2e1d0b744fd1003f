"""Users' files in, clean dated tables out.

Data pass through ``files``, then ``table``, then ``roles``. All three ask ``spelling`` what a cell
says.
"""

from rrr_sm.io.readers.aside import setting_aside
from rrr_sm.io.readers.market import read_market_data
from rrr_sm.io.readers.market_data import MarketData, Provenance, provenance
from rrr_sm.io.readers.spelling.units import Unit
from rrr_sm.io.readers.table.reading import read_table

__all__ = [
    "MarketData",
    "Provenance",
    "Unit",
    "provenance",
    "read_market_data",
    "read_table",
    "setting_aside",
]
