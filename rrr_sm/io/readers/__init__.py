"""Users' files in, clean dated tables out."""

from rrr_sm.io.readers.market import MarketData, read_market_data
from rrr_sm.io.readers.reading import read_table

__all__ = ["MarketData", "read_market_data", "read_table"]
