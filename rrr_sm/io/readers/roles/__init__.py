"""Tables in, the prices, dividends and accounts of companies out."""
