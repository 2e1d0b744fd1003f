"""The door: labels, dates, formulas and arguments are checked here, once."""
