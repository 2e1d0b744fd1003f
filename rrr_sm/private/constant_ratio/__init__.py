"""The two models in which the price-to-book ratio is a coefficient."""
