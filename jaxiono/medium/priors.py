"""What a fit may change, and what is believed of it beforehand."""

import dataclasses
import math
from typing import Any

import numpy as np

from jaxiono.numerics.numbers import Number, require_finite, require_positive

# Positive bounds farther apart than this factor are taken on a logarithmic scale.
_WIDE_RATIO = 20


@dataclasses.dataclass(frozen=True, eq=False)
class Unknown:
    """Bounds, a Gaussian prior, or both. In a fit, a pair (low, high) is short for `Unknown(low, high)`.

    Args:
        low, high: the bounds. A single number with both is searched over the whole range.
        mean: the prior's centre. By default, the value in the model.
        sigma: the prior's standard deviation: of the natural logarithm, if `log`.
        correlation: for an array, the prior's correlation matrix between its values.
        log: whether to work on the logarithm. By default, if there is no `sigma` and high/low is over 20.
    """

    low: float = -math.inf
    high: float = math.inf
    _: dataclasses.KW_ONLY
    mean: Any = None
    sigma: Any = None
    correlation: Any = None
    log: bool | None = None

    def __post_init__(self) -> None:
        if not self.low < self.high:
            raise ValueError(f"the lower bound must be below the upper, not {self.low:g} and {self.high:g}")
        if self.sigma is None and not (self.is_bounded and self.mean is None and self.correlation is None):
            raise ValueError("an unknown needs two finite bounds or a sigma, and a prior needs a sigma")
        require_positive("sigma", self.sigma)
        (require_positive if self.log else require_finite)("mean", self.mean)
        if self.log and -math.inf < self.low <= 0:
            raise ValueError(f"on a logarithmic scale the bounds must be positive, not {self.low:g}")
        if self.log is None:
            object.__setattr__(self, "log", self.sigma is None and 0 < _WIDE_RATIO * self.low < self.high)

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite([self.low, self.high]).all())


def as_unknown(given: Unknown | tuple[float, float]) -> Unknown:
    if isinstance(given, Unknown):
        return given
    if np.shape(given) != (2,):
        raise ValueError(f"expected bounds (low, high) or an Unknown, not {given!r}")
    return Unknown(float(given[0]), float(given[1]))


def matern_prior(knots_km: Number, sigma: float, correlation_km: float) -> Unknown:
    """A Matérn-3/2 Gaussian process about zero."""
    require_positive("correlation_km", correlation_km)
    apart = np.sqrt(3) * np.abs(np.subtract.outer(knots_km, knots_km)) / correlation_km
    return Unknown(mean=0.0, sigma=sigma, correlation=(1 + apart) * np.exp(-apart))
