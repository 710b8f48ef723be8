"""IBM System/360 hexadecimal floating point, the only numbers that a SAS transport file holds.

A sign bit, a power of 16 in excess 64, and a 56-bit fraction. At most three of the fraction's leading bits are zero,
so the 53 bits of a double always fit.
"""

import numpy as np

SMALLEST = 16.0**-65
TOO_LARGE = 16.0**63
_MISSING = ord(".") << 56


def out_of_range(numbers: np.ndarray) -> np.ndarray:
    size = np.abs(numbers)
    return (size >= TOO_LARGE) | ((size < SMALLEST) & (size > 0))


def encode(numbers: np.ndarray) -> np.ndarray:
    """Eight bytes for each double that is in range. NaN becomes the SAS missing value."""
    missing = np.isnan(numbers)
    fraction, power_of_2 = np.frexp(np.where(missing, 0, np.abs(numbers)))
    power_of_16 = (power_of_2 + 3) >> 2
    bits = np.ldexp(fraction, 56 + power_of_2 - 4 * power_of_16).astype(np.uint64)
    bits |= (power_of_16 + 64).astype(np.uint64) << 56
    bits |= (numbers < 0).astype(np.uint64) << 63
    bits[numbers == 0] = 0
    bits[missing] = _MISSING
    return bits.astype(">u8").view(np.uint8).reshape(-1, 8)


def decode(cells: np.ndarray) -> np.ndarray:
    """A double for each row of up to eight bytes. Every kind of SAS missing value becomes NaN."""
    padded = np.zeros((len(cells), 8), np.uint8)
    padded[:, : cells.shape[1]] = cells[:, :8]
    first = padded[:, 0].astype(np.int32)
    fraction = padded.view(">u8")[:, 0] & (2**56 - 1)
    size = np.ldexp(fraction.astype(float), 4 * ((first & 127) - 64) - 56)
    return np.where((fraction == 0) & (first & 127 > 0), np.nan, np.where(first & 128, -size, size))
