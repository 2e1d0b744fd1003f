"""What a model and its results are."""
