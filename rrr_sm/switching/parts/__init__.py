"""The parts of the likelihood: emissions, transitions, and the filter that knows neither."""
