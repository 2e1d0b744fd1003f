"""The normal-inverse-Wishart distribution on arrays: the conjugate update, and draws."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, special

from rrr_sm.bayes.normals import standard_normal
from rrr_sm.core.errors import InputError
from rrr_sm.core.types import Array

#: Coefficients in one batch of draws: few enough to stay in the processor's cache.
_BATCH_FLOATS = 2**17
_MOST_IN_BATCH = 2000
#: Draws that are not kept pass no limit of memory, and could otherwise run for days.
_MOST_DRAWS = 10**8


@dataclass(frozen=True)
class Draws:
    """A batch of parameters."""

    coefs: Array  # draws x variables x regressors
    factors: Array  # draws x variables x variables: the lower Cholesky factor of each Σ

    def __len__(self) -> int:
        return len(self.coefs)

    def __getitem__(self, rows: slice | Array) -> Draws:
        return Draws(self.coefs[rows], self.factors[rows])


@dataclass(frozen=True)
class Conjugate:
    """Σ ~ IW(df, V) and vec(Π) given Σ ~ N(vec(mean), Λ ⊗ Σ), for y = Πx + error.

    Λ⁻¹ and V are held as triangular roots. No cross-product of the data is ever formed, so
    data in levels lose half as many digits as they would in the textbook formulas.
    """

    mean: Array  # variables x regressors
    precision_root: Array  # upper triangular R, with R'R = Λ⁻¹
    df: float
    scale_root: Array  # upper triangular S, with S'S = V

    @classmethod
    def from_matrices(cls, mean: Array, covariance: Array, df: float, scale: Array) -> Conjugate:
        """From Π, Λ, ν and V."""
        upper = np.linalg.cholesky(covariance[::-1, ::-1])[::-1, ::-1]  # Λ = upper @ upper.T
        root = linalg.solve_triangular(upper, np.eye(len(upper)))
        return cls(mean, root, df, np.linalg.cholesky(scale).T)

    def is_valid(self, n: int, k: int) -> bool:
        """Whether this is a distribution for ``n`` variables and ``k`` regressors."""
        roots = self.precision_root, self.scale_root
        return (
            [part.shape for part in (self.mean, *roots)] == [(n, k), (k, k), (n, n)]
            and all(part.dtype == float and np.isfinite(part).all() for part in (self.mean, *roots))
            and all((np.diag(root) > 0).all() and not np.tril(root, -1).any() for root in roots)
            and n - 1 < self.df < np.inf
        )

    @cached_property
    def covariance_root(self) -> Array:
        """The upper triangular U with UU' = Λ."""
        identity = np.eye(len(self.precision_root))
        return np.asfortranarray(linalg.solve_triangular(self.precision_root, identity))

    @property
    def covariance(self) -> Array:
        """Λ."""
        return np.asarray(self.covariance_root @ self.covariance_root.T)

    @cached_property
    def scale(self) -> Array:
        """V."""
        return np.asarray(self.scale_root.T @ self.scale_root)

    @property
    def student_df(self) -> float:
        """ν - n + 1: the degrees of freedom of one coefficient, and of a one-step forecast."""
        return self.df - len(self.mean) + 1

    @property
    def error_covariance(self) -> Array:
        """The mean of Σ."""
        return self.scale / (self.student_df - 2)

    def leverage(self, x: Array) -> Array:
        """x'Λx for each row of ``x``: the variance of Πx, in units of Σ."""
        return np.asarray(np.square(x @ self.covariance_root).sum(axis=-1))

    def update(self, x: Array, y: Array, count: int | None = None) -> Conjugate:
        """The posterior after the rows ``x`` and ``y``, which stand for ``count`` observations.

        Λ*⁻¹ = Λ⁻¹ + X'X, Π* = (ΠΛ⁻¹ + Y'X)Λ*, ν* = ν + T, and V* is V plus the squared
        residuals of the data and of the prior mean. One QR step gives them all.
        """
        n, k = self.mean.shape
        prior = np.zeros((k + n, k + n), order="F")
        prior[:k, :k], prior[k:, k:] = self.precision_root, self.scale_root
        rows = np.empty((len(x), k + n), order="F")
        rows[:, :k], rows[:, k:] = x, y - x @ self.mean.T
        root = linalg.lapack.dtpqrt(0, min(16, k + n), prior, rows, True, True)[0]
        root *= np.sign(np.diag(root))[:, None]  # so that draws change smoothly with the data
        shift = linalg.solve_triangular(root[:k, :k], root[:k, k:], check_finite=False)
        df = self.df + (len(x) if count is None else count)
        return Conjugate(self.mean + shift.T, root[:k, :k], df, root[k:, k:])

    def log_evidence(self, posterior: Conjugate) -> float:
        """The log marginal likelihood of the data that turned this prior into ``posterior``."""
        n, count = len(self.mean), posterior.df - self.df
        halves = (self.df - np.arange(n)) / 2
        # Gamma ratios through the beta function, which keeps its digits when ν is huge.
        gammas = special.gammaln(count / 2) - special.betaln(halves, count / 2)
        before, after = np.diag(self.scale_root), np.diag(posterior.scale_root)
        precisions = np.diag(posterior.precision_root) / np.diag(self.precision_root)
        return float(
            gammas.sum()
            - n * count / 2 * np.log(np.pi)
            - n * np.log(precisions).sum()
            - self.df * np.log(after / before).sum()
            - count * np.log(after).sum()
        )

    def log_evidence_by_equation(self, posterior: Conjugate) -> Array:
        """The same for each variable alone, given its regressors."""
        count = posterior.df - self.df
        before, after = (np.square(law.scale_root).sum(axis=0) for law in (self, posterior))
        precisions = np.diag(posterior.precision_root) / np.diag(self.precision_root)
        gamma = special.gammaln(count / 2) - special.betaln(self.student_df / 2, count / 2)
        scales = self.student_df * np.log(after / before) + count * np.log(np.pi * after)
        return np.asarray(gamma - np.log(precisions).sum() - scales / 2)

    def batches(
        self, draws: int, rng: np.random.Generator, *, mirrored: bool = False
    ) -> Iterator[Draws]:
        """Draws, a batch at a time.

        If ``mirrored``, they come in pairs that share Σ and lie on opposite sides of the mean
        of Π. That halves the cost, and takes most of the noise out of means and medians.
        """
        if draws > _MOST_DRAWS:
            raise InputError(f"draws={draws:,} is over the limit of {_MOST_DRAWS:,}. Lower it.")
        size = self.batch_size
        for done in range(0, draws, size):
            count = min(size, draws - done)
            fresh = (count + 1) // 2 if mirrored else count
            coefs = np.empty((count, *self.mean.shape))
            factors = self._deviations(coefs[:fresh], rng)
            if mirrored:
                np.subtract(self.mean, coefs[: count - fresh], out=coefs[fresh:])
                factors = np.concatenate([factors, factors[: count - fresh]])
            coefs[:fresh] += self.mean
            yield Draws(coefs, factors)

    def sample(self, draws: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Independent draws of Π and Σ, written straight into their arrays."""
        n, k = self.mean.shape
        coefs, covariances = np.empty((draws, n, k)), np.empty((draws, n, n))
        for done in range(0, draws, self.batch_size):
            rows = slice(done, done + self.batch_size)
            factors = self._deviations(coefs[rows], rng)
            coefs[rows] += self.mean
            np.matmul(factors, factors.swapaxes(1, 2), out=covariances[rows])
        return coefs, covariances

    @property
    def batch_size(self) -> int:
        """An even number of draws that depends on nothing but the model's size."""
        n, k = self.mean.shape
        return min(2 * max(_BATCH_FLOATS // (2 * n * max(k, n)), 6), _MOST_IN_BATCH)

    def batch_floats(self, draws: int) -> int:
        """How many numbers are held at once while the batches of ``draws`` are made and used."""
        n, k = self.mean.shape
        return int(4 * min(draws, self.batch_size) * n * (k + n))

    def _factors(self, count: int, rng: np.random.Generator) -> Array:
        """Cholesky factors of Σ: S'B⁻¹, where B'B is Bartlett's form of a standard Wishart."""
        n = len(self.mean)
        # NumPy has no batched triangular solve, so each matrix is laid out as BLAS reads it.
        bartlett = standard_normal(rng, count, n, n).swapaxes(1, 2)
        chi_squares = rng.chisquare(self.student_df + np.arange(n), (count, n))
        np.einsum("dii->di", bartlett)[:] = np.sqrt(chi_squares)
        factors = np.tile(self.scale_root.ravel(), (count, 1)).reshape(count, n, n).swapaxes(1, 2)
        if n <= 8:  # a call for each draw would cost more than substituting in all at once
            for j in reversed(range(n)):
                factors[:, :, j] /= bartlett[:, j, j, None]
                factors[:, :, :j] -= factors[:, :, j, None] * bartlett[:, None, j, :j]
            return factors
        solve = linalg.blas.dtrsm
        for triangle, factor in zip(bartlett, factors, strict=True):
            factor[:] = solve(1.0, triangle, factor, side=1, lower=True, overwrite_b=True)
        return factors

    def _deviations(self, out: Array, rng: np.random.Generator) -> Array:
        """Draw each Σ = LL', fill ``out`` with Π - mean = LZU' for a normal Z, and return the L."""
        factors = self._factors(len(out), rng)
        np.matmul(factors, standard_normal(rng, *out.shape), out=out)
        rows = out.reshape(-1, out.shape[2]).T
        rows[:] = linalg.blas.dtrmm(1.0, self.covariance_root, rows, overwrite_b=True)
        return factors
