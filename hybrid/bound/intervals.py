"""Arithmetic on ranges. An array of ranges has the least values first, and then the greatest."""

import numpy as np

from hybrid.grid import Floats, Ints
from hybrid.verify import Complexes

OUTWARDS = np.array([[-1.0], [1.0]])


def parts(values: Complexes) -> Floats:
    return np.array([values.real, values.imag])


def product(first: Floats, second: Floats) -> Floats:
    """Zero times an unknown value is zero."""
    with np.errstate(invalid="ignore"):
        corners = np.array([np.where((a == 0) | (b == 0), 0, a * b) for a in first for b in second])
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def rotated(ranges: Floats, factors: Complexes) -> Floats:
    """Multiply complex values. The middle axis has their real and their imaginary parts."""
    real, imag = (product(ranges, one[None]) for one in parts(factors))
    return np.stack([real[:, 0] - imag[::-1, 1], real[:, 1] + imag[:, 0]], axis=1)


def squared(ranges: Floats) -> Floats:
    return np.array([np.clip(0, *ranges) ** 2, (ranges**2).max(axis=0)])


def common(first: Floats, second: Floats) -> Floats:
    """NaN says nothing."""
    return np.array([np.fmax(first[0], second[0]), np.fmin(first[1], second[1])])


def common_by(group: Ints, ranges: Floats, known: Floats) -> Floats:
    """Narrow the known range of each group by those of its members, along the last axis."""
    known = known.copy()
    np.fmax.at(known[0].T, group, ranges[0].T)
    np.fmin.at(known[1].T, group, ranges[1].T)
    return known


def spanned_by(group: Ints, values: Floats, count: int) -> Floats:
    """Return the range of each group's values, along the last axis."""
    return -common_by(group, -np.array([values] * 2), unknown(*values.shape[:-1], count))


def unknown(*shape: int) -> Floats:
    return np.multiply.outer([-np.inf, np.inf], np.ones(shape))
