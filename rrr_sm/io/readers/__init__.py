"""Users' files in, clean dated tables out.

Data pass through ``files``, then ``table``, then ``roles``. All three ask ``spelling`` what a cell
says.
"""

from rrr_sm.io.readers.roles.market import MarketData, read_market_data
from rrr_sm.io.readers.table.reading import read_table

__all__ = ["MarketData", "read_market_data", "read_table"]
