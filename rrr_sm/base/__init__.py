"""What all models share. Internal: import the public names from ``rrr_sm``."""
