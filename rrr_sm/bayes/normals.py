"""Standard normal numbers in bulk, which are most of the cost of posterior draws."""

from __future__ import annotations

import math

import numpy as np

from rrr_sm.core.types import Array


def standard_normal(rng: np.random.Generator, *shape: int) -> Array:
    """Box and Muller's transform of 32-bit uniforms.

    NumPy vectorises single-precision logarithms and sines but not its own normal sampler, so whole
    forecasts gain by this (docs/measured/bayes.md). The values have seven digits, and reach
    6.7 standard deviations.
    """
    size = math.prod(shape)
    bits = rng.integers(0, 2**64, (size + 1) // 2, dtype=np.uint64).view(np.uint32)
    radius, angle = values = bits.astype(np.float32).reshape(2, -1)
    radius += 0.5
    radius *= 2.0**-32
    np.log(radius, out=radius)
    radius *= -2
    np.sqrt(radius, out=radius)
    angle *= 2 * np.pi * 2.0**-32
    sine = np.sin(angle)
    np.cos(angle, out=angle)
    angle *= radius
    radius *= sine
    return values.ravel()[:size].astype(float).reshape(shape)
