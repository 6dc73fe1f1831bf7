"""The algebra of the cones, for many cones of one kind and order at once.

An array has a row for each cone. A slack s and its multiplier z are scaled so that they meet in one
*point*, as Nesterov and Todd do it. Steps are found and measured in that scaled space.
"""

import math
from typing import Literal, Protocol

import numpy as np

from hybrid.grid import Floats
from hybrid.verify import Complexes

Cone = Literal["zero", "nonnegative", "second-order", "semidefinite"]


class Scaling(Protocol):
    point: Floats

    def __init__(self, s: Floats, z: Floats) -> None: ...

    @staticmethod
    def unit(rows: int) -> Floats:
        """Return the centre of one cone, which is the unit of its product."""

    @staticmethod
    def depths(rows: Floats) -> Floats:
        """Return how many units can be taken off each vector. It is negative outside the cone."""

    def of_slacks(self, slacks: Floats) -> Floats:
        """Scale several vectors for each cone, which lie along the middle axis."""

    def multiplier(self, scaled: Floats) -> Floats:
        """Undo the scaling of a multiplier."""

    def centred(self, target: float, first: Floats, second: Floats) -> Floats:
        """Return the u for which point ∘ u = target - first ∘ second."""

    def overshoots(self, steps: Floats) -> Floats:
        """For each of several steps, return one over the longest share that stays in the cones."""


class Nonnegative:
    def __init__(self, s: Floats, z: Floats) -> None:
        self.point, self._factor = np.sqrt(s * z), np.sqrt(z / s)

    @staticmethod
    def unit(rows: int) -> Floats:
        return np.ones(rows)

    @staticmethod
    def depths(rows: Floats) -> Floats:
        return rows

    def of_slacks(self, slacks: Floats) -> Floats:
        return slacks * self._factor[:, None]

    def multiplier(self, scaled: Floats) -> Floats:
        return scaled * self._factor

    def centred(self, target: float, first: Floats, second: Floats) -> Floats:
        return (target - first * second) / self.point

    def overshoots(self, steps: Floats) -> Floats:
        return np.asarray(-(steps / self.point).min(axis=(1, 2)))


class SecondOrder:
    """The first entry of a vector is at least the length of the rest."""

    def __init__(self, s: Floats, z: Floats) -> None:
        self._signs = signs = 2 * self.unit(s.shape[1]) - 1
        s_size, z_size = (np.sqrt((one * one) @ signs)[:, None] for one in (s, z))
        s, z = s / s_size, z / z_size
        axis = (s * signs + z) / np.sqrt(2 + 2 * _dot(s, z))
        axis[:, 0] += 1
        rotation = axis[:, :, None] * (axis / axis[:, :1])[:, None, :] - np.diag(signs)
        self._matrix = rotation * np.sqrt(z_size / s_size)[:, :, None]
        self._size, self._direction = np.sqrt(s_size * z_size), _apply(rotation, s)
        self.point = self._size * self._direction

    @staticmethod
    def unit(rows: int) -> Floats:
        return np.eye(1, rows).ravel()

    @staticmethod
    def depths(rows: Floats) -> Floats:
        return np.asarray(rows[:, :1] - np.sqrt(_dot(rows[:, 1:], rows[:, 1:])))

    def of_slacks(self, slacks: Floats) -> Floats:
        return slacks @ self._matrix

    def multiplier(self, scaled: Floats) -> Floats:
        return _apply(self._matrix, scaled)

    def centred(self, target: float, first: Floats, second: Floats) -> Floats:
        wanted = -(first[:, :1] * second + second[:, :1] * first)
        wanted[:, :1] = target - _dot(first, second)
        head = _dot(self._direction * self._signs, wanted)
        quotient = (wanted - head * self._direction) / self._direction[:, :1]
        quotient[:, :1] = head
        return np.asarray(quotient / self._size)

    def overshoots(self, steps: Floats) -> Floats:
        direction = self._direction
        head = _dot(direction * self._signs, steps)
        tail = (steps - (head + steps[..., :1]) / (direction[:, :1] + 1) * direction)[..., 1:]
        return np.asarray(((np.sqrt(_dot(tail, tail)) - head) / self._size).max(axis=(1, 2)))


class Semidefinite:
    """A Hermitian matrix H is held as Re H + Im H, row by row, which keeps inner products."""

    def __init__(self, s: Floats, z: Floats) -> None:
        self._order = order = math.isqrt(s.shape[1])
        factor = np.asarray(np.linalg.cholesky(hermitian(z)), complex)
        squares, vectors = np.linalg.eigh(_adjoint(factor) @ hermitian(s) @ factor)
        values = np.sqrt(squares)
        self._factor = factor @ (vectors / np.sqrt(values)[:, None, :])
        self._unit, row, column = self.unit(order**2), values[:, :, None], values[:, None, :]
        self._means = ((row + column) / 2).reshape(s.shape)
        self._roots = np.sqrt(row * column).reshape(s.shape)
        self.point = self._means * self._unit

    @staticmethod
    def unit(rows: int) -> Floats:
        return np.eye(math.isqrt(rows)).ravel()

    @staticmethod
    def depths(rows: Floats) -> Floats:
        return np.asarray(np.linalg.eigvalsh(hermitian(rows))[:, :1], float)

    def of_slacks(self, slacks: Floats) -> Floats:
        return _congruent(slacks, self._factor)

    def multiplier(self, scaled: Floats) -> Floats:
        return _congruent(scaled[:, None], _adjoint(self._factor))[:, 0]

    def centred(self, target: float, first: Floats, second: Floats) -> Floats:
        product = hermitian(first) @ hermitian(second)
        product = (product + _adjoint(product)).reshape(first.shape) / 2
        return np.asarray((target * self._unit - product.real - product.imag) / self._means)

    def overshoots(self, steps: Floats) -> Floats:
        steps, order = steps / self._roots, self._order
        # The mean and the spread of the eigenvalues show which few cones can be the first left.
        diagonal = steps[..., :: order + 1]
        mean = diagonal.sum(axis=2) / order
        least = mean - np.sqrt(abs(_dot(steps, steps)[..., 0] / order - mean**2) * (order - 1))
        near = least <= diagonal.min(axis=(1, 2))[:, None]
        least[near] = np.linalg.eigvalsh(hermitian(steps[near]))[:, 0]
        return np.asarray(-least.min(axis=1))


SCALINGS: dict[Cone, type[Scaling]] = {
    "nonnegative": Nonnegative,
    "second-order": SecondOrder,
    "semidefinite": Semidefinite,
}


def hermitian(rows: Floats) -> Complexes:
    order = math.isqrt(rows.shape[-1])
    half = np.asarray(rows.reshape(-1, order, order) * (0.5 + 0.5j), complex)
    return np.asarray(half + _adjoint(half))


def _congruent(rows: Floats, factor: Complexes) -> Floats:
    """Return Q* H Q, for several H to each Q.

    With M = Re H + Im H, the product Q* M Q has Re(Q* H Q) + Im(Q* H Q) as its real part plus the
    transpose of its imaginary part. So H itself is never formed.
    """
    count, several, order = *rows.shape[:2], factor.shape[1]
    right = (rows.reshape(count, -1, order) @ factor.view(float)).view(complex)
    turned = right.reshape(count, several, order, order).swapaxes(2, 3).reshape(count, -1, order)
    both = (turned @ factor.conj()).reshape(count, several, order, order)
    return np.asarray(both.real.swapaxes(2, 3) - both.imag).reshape(rows.shape)


def _adjoint(matrices: Complexes) -> Complexes:
    return np.conjugate(matrices.swapaxes(1, 2), order="C")


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("...j,...j->...", first, second)[..., None])


def _apply(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.einsum("ijk,ik->ij", matrices, vectors))
