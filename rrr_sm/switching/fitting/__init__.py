"""From a problem to the maxima of its likelihood."""
