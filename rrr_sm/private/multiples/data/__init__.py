"""From the user's tables to arrays by day: the calendar, the statements and the market."""
