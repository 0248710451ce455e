"""Statistics of a stream, at a fixed cost for each reading."""

import math
from collections.abc import Iterable


class Running:
    """Mean, scatter, range and drift by Welford's updates.

    The sums are taken about the first value, so a large offset costs no digits.
    """

    def __init__(self, values: Iterable[float] = ()) -> None:
        self.n = 0
        self.first = self.last = math.nan
        self.minimum = math.inf
        self.maximum = -math.inf
        self.mean_time = 0.0
        self._mean = 0.0
        self._squares = 0.0
        self._time_squares = 0.0
        self._time_products = 0.0
        self._lag_products = 0.0
        for value in values:
            self.add(value)

    def add(self, value: float, time: float | None = None) -> None:
        """`time` defaults to the reading's index."""
        if time is None:
            time = self.n
        if not self.n:
            self.first = self.last = value
        self.n += 1
        shifted = value - self.first
        self._lag_products += shifted * (self.last - self.first)
        self.last = value
        if value < self.minimum:
            self.minimum = value
        if value > self.maximum:
            self.maximum = value
        step, time_step = shifted - self._mean, time - self.mean_time
        self._mean += step / self.n
        self.mean_time += time_step / self.n
        self._squares += step * (shifted - self._mean)
        self._time_squares += time_step * (time - self.mean_time)
        self._time_products += time_step * (shifted - self._mean)

    @property
    def mean(self) -> float:
        return self.first + self._mean

    @property
    def s(self) -> float:
        """The sample standard deviation; 0 for a single reading."""
        return math.sqrt(self._squares / (self.n - 1)) if self.n > 1 else 0.0

    @property
    def u(self) -> float:
        """s/√n, which holds for independent readings."""
        return self.s / math.sqrt(self.n)

    @property
    def range(self) -> float:
        return self.maximum - self.minimum

    @property
    def slope(self) -> float:
        """The least-squares drift, for each unit of time."""
        return self._time_products / self._time_squares if self._time_squares else 0.0

    @property
    def slope_u(self) -> float:
        """The standard uncertainty of the drift, for independent residuals; n − 2 dof."""
        if self.n < 3 or not self._time_squares:
            return 0.0
        residual = max(self._squares - self.slope * self._time_products, 0.0)
        return math.sqrt(residual / (self.n - 2) / self._time_squares)

    @property
    def lag1(self) -> float:
        """The lag-1 autocorrelation."""
        if not self._squares:
            return 0.0
        centred = self._lag_products + self._mean * (self.last - self.first)
        return (centred - (self.n + 1) * self._mean**2) / self._squares
