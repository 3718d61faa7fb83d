"""A fund's figures without simulation, for whole-number losses and independent regions."""

import numpy as np
from scipy import special


def exact_fund(exposure, default_probability, correlation, confidence, fund, regions=1):
    """Convolves the banks given the factor, by Fourier transform, and integrates over it.

    With several `regions`, each has these banks and a factor of its own.
    """
    exposure = np.asarray(exposure)
    size = regions * int(exposure.sum()) + 1
    z = np.linspace(-9, 9, 361)
    mass = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
    threshold = special.ndtri(np.broadcast_to(default_probability, exposure.shape))
    turn = np.exp(-2j * np.pi * np.outer(exposure, np.arange(size // 2 + 1)) / size)
    region, failing = 0, 0
    for factor, weight in zip(z, mass, strict=True):
        p = special.ndtr((threshold - correlation**0.5 * factor) / (1 - correlation) ** 0.5)[
            :, None
        ]
        each = 1 - p + p * turn
        whole = each.prod(axis=0)
        region, failing = region + weight * whole, failing + weight * whole * p * turn / each
    chance = np.fft.irfft(region**regions, size)
    chance_with_bank = np.fft.irfft(failing * region ** (regions - 1), size)

    loss, above = np.arange(size), 1 - np.cumsum(chance)
    tail = 1 - confidence
    level = int(np.argmax(above <= tail))
    share = (loss > level) + (loss == level) * (tail - above[level]) / chance[level]
    return {
        "target_fund": level,
        "expected_shortfall": (loss * chance) @ share / tail,
        "exhaustion_probability": chance[loss > fund].sum(),
        "distress_premium": (loss * chance)[loss > fund].sum(),
        "tail_contribution": np.tile(exposure * (chance_with_bank @ share) / tail, regions),
    }
