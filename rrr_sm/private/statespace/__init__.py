"""The model in which the price-to-book ratio is a hidden state."""
