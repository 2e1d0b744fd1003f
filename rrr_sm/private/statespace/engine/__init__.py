"""The state-space model on arrays: its equations, estimation and projection."""
