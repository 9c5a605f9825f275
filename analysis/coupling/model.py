"""The simplest delayed system that explains an impulse response, and what of it the data determine.

System and response are compared in the regression's components, each weighted by its singular value.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import leastsq

from analysis.common.arrays import Floats, Mask
from analysis.common.smoothing import moving_mean
from analysis.coupling import systems
from analysis.coupling.impulse import FactoredInput, Regressions, impulse_response

LEAST_RANK = 4  # a second-order system has as many parameters
FREE_AT_ORDER_0 = 3  # the gain, the delay, and the search over a hundred delays
MEMORY_S = 30  # the heart rate's own wandering is independent only over this long
CONFIDENCE = 3.84  # chi-squared with one degree of freedom at 95%
WIDEST_T_MIN_S = 30  # an interval any wider does not tell an early answer from a late one
DELAYS_AGREE_S = 4
_MAX_EVALUATIONS = 100


@dataclass(frozen=True)
class Model:
    """A parameter is NaN if this order has none such, or if it was not identified."""

    order: int
    rank: int
    """How many components it was fitted to."""
    vaf_pct: float
    gain_bpm_per_mmhg: float = math.nan
    t_min_s: float = math.nan
    delay_s: float = math.nan
    natural_frequency_hz: float = math.nan
    damping: float = math.nan
    time_constant_s: float = math.nan


@dataclass(frozen=True, eq=False)
class _Problem:
    to_components: Floats
    target: Floats
    noise: float
    """The variance that chance gives a component of the target."""

    def fit(self, shapes: Floats, responses: Floats) -> "_Fits":
        outputs = responses @ self.to_components
        gains = outputs @ self.target / ((outputs**2).sum(axis=1) + 1e-12)
        return _Fits(shapes, gains, self.target - gains[:, None] * outputs)

    def fit_one(self, shape: Floats) -> "_Fits":
        shapes = np.clip(shape, systems.LOWER[: len(shape)], systems.UPPER[: len(shape)])[None]
        return self.fit(shapes, systems.responses(shapes))


@dataclass(frozen=True, eq=False)
class _Fits:
    """A row or an entry for each shape."""

    shapes: Floats
    gains: Floats
    misfits: Floats

    @property
    def errors(self) -> Floats:
        return np.asarray((self.misfits**2).sum(axis=1))


def fit_model(rate: Floats, pressure: Floats, factored: FactoredInput, fits: Regressions) -> Model:
    """For the first of the regressions, which is that of `rate`."""
    most = min(max(int(fits.ranks[0]), LEAST_RANK), len(factored.singular_values))
    left_vectors = factored.lagged @ factored.components[:, :most] / factored.singular_values[:most]
    history, observed = systems.history(pressure)[factored.seconds], rate[factored.seconds]

    def unexplained(fit: _Fits) -> Floats:
        return np.asarray(observed - history @ systems.responses(fit.shapes)[0] * fit.gains[0])

    whole = _Problem(history.T @ left_vectors, fits.projections[:most, 0], noise=math.nan)
    # The regression cannot follow a response past its last lag, nor the system one of another form.
    first = _refine(whole, whole.fit(*systems.bank(2)))
    residuals = unexplained(first), observed - factored.lagged @ impulse_response(factored, fits)
    noise = MEMORY_S * min(float(moving_mean(residual, MEMORY_S).var()) for residual in residuals) + 1e-9
    whole = replace(whole, noise=noise)
    rank = _fewest_components(whole)
    problem = _Problem(whole.to_components[:, :rank], whole.target[:rank], noise)

    banks = [problem.fit(*systems.bank(order)) for order in systems.ORDERS]
    starts = [*banks[:2], problem.fit_one(first.shapes[0])]
    refined = [_refine(problem, start) for start in starts]
    charge = noise * math.log(len(observed) / MEMORY_S)  # of a parameter, by minimum description length
    order = min(systems.ORDERS, key=lambda order: refined[order].errors[0] + order * charge)
    best = refined[order]
    vaf_pct = 100 * (1 - float(unexplained(best).var() / observed.var()))
    if problem.target @ problem.target - best.errors[0] <= (order + FREE_AT_ORDER_0) * charge:
        return Model(order, rank, vaf_pct)  # no answer at all describes the epoch as briefly
    found = _identified(problem, best, banks[order])
    # A simpler model's delay takes in the rise that it lacks. Tmin is always the second order's.
    if (
        refined[2].shapes[0, 1] < systems.UPPER[1]
        and abs(refined[2].shapes[0, 0] - best.shapes[0, 0]) > DELAYS_AGREE_S
    ):
        found["delay_s"] = math.nan
    found["t_min_s"] = _t_min_s(problem, refined[2], banks[2])
    return Model(order, rank, vaf_pct, **found)


def _fewest_components(problem: _Problem) -> int:
    """The paper's order search: from the rank of minimum description length down, while the model holds."""
    outputs = systems.bank(2)[1] @ problem.to_components
    products, squares = (outputs * problem.target).cumsum(axis=1), (outputs**2).cumsum(axis=1) + 1e-12
    best = (products**2 / squares).argmax(axis=0)  # the shape for each number of components
    ranks = np.arange(len(best))
    gains = products[best, ranks] / squares[best, ranks]
    errors = ((problem.target - gains[:, None] * outputs[best]) ** 2).sum(axis=1)
    left_out = gains[-1] ** 2 * (squares[best[-1], -1] - squares[best[-1]])  # of the best model's output
    worse = np.flatnonzero(np.maximum(errors - errors[-1], left_out) > problem.noise)
    # Two to spare, or the fit would be exact and leave nothing to choose the order by.
    return min(len(best), max(int(worse.max(initial=-1)) + 2, LEAST_RANK + 2))


def _refine(problem: _Problem, bank: _Fits) -> _Fits:
    def misfit(shape: Floats) -> Floats:
        # Zeros, which change nothing, pad a problem that has fewer components than parameters.
        return np.append(problem.fit_one(shape).misfits, np.zeros(LEAST_RANK))

    # A short delay with a slow rise looks much like a longer one with a quick rise, so both are tried.
    overdamped = (bank.shapes[:, 2:] > 0).any(axis=1)
    starts = [
        bank.shapes[side][bank.errors[side].argmin()] for side in (~overdamped, overdamped) if side.any()
    ]
    ends = (
        leastsq(misfit, start, ftol=1e-3, maxfev=_MAX_EVALUATIONS, full_output=True)[0] for start in starts
    )
    return min(map(problem.fit_one, ends), key=lambda fit: fit.errors[0])


def _as_good(problem: _Problem, best: _Fits, bank: _Fits) -> tuple[Floats, Floats, Mask]:
    """Shapes and gains that fit about as well as the best, which leads; and what is off the bounds."""
    near = bank.errors <= best.errors[0] + CONFIDENCE * problem.noise
    shapes, count = np.vstack([best.shapes, bank.shapes[near]]), best.shapes.shape[1]
    inside = (shapes > systems.LOWER[:count] + 1e-6) & (shapes < systems.UPPER[:count] - 1e-6)
    return shapes, np.append(best.gains, bank.gains[near]), inside


def _identified(problem: _Problem, best: _Fits, bank: _Fits) -> dict[str, float]:
    """A parameter is identified if no shape that fits as well puts it on a bound."""
    shapes, gains, inside = _as_good(problem, best, bank)
    if gains.min() * gains.max() <= 0:
        return {}
    delay_s, *logs = np.where(inside.all(axis=0), shapes[0], np.nan).tolist()
    found = {"delay_s": delay_s, "gain_bpm_per_mmhg": float(gains[0]) if inside[0].all() else math.nan}
    if len(logs) == 1:
        found["time_constant_s"] = 1 / (2 * math.pi * math.exp(logs[0]))
    elif logs:
        found["natural_frequency_hz"], found["damping"] = map(math.exp, logs)
    return found


def _t_min_s(problem: _Problem, best: _Fits, bank: _Fits) -> float:
    shapes, gains, inside = _as_good(problem, best, bank)
    minima_s = systems.first_minima_s(shapes, gains)
    return float(minima_s[0]) if inside[0, 0] and np.ptp(minima_s) <= WIDEST_T_MIN_S else math.nan
