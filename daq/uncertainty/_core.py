"""Uncertain numbers. Each remembers the operation that made it, back to the inputs."""

from __future__ import annotations

import math

from daq.errors import InputError


class Uncertain:
    """A value with first-order uncertainty, made by arithmetic on inputs."""

    __slots__ = ("_depth", "_operands", "_operation", "_partials", "_sensitivities", "value")

    def __init__(
        self,
        value: float,
        operation: str,
        operands: tuple[Uncertain | float, ...],
        partials: tuple[float, ...],
    ) -> None:
        self.value = value
        self._operation = operation
        self._operands = operands
        self._partials = partials
        self._depth: int = 1 + max(
            (each._depth for each in operands if isinstance(each, Uncertain)), default=0
        )
        self._sensitivities: dict[Input, float] | None = None

    @property
    def sensitivities(self) -> dict[Input, float]:
        """The exact derivative with respect to each input, in order of first use."""
        if self._sensitivities is None:
            slopes: dict[Uncertain, float] = {}
            stack = [self]
            while stack:  # not recursive: a long sum is a deep graph
                node = stack.pop()
                if node not in slopes:
                    slopes[node] = 0.0
                    stack.extend(x for x in reversed(node._operands) if isinstance(x, Uncertain))
            slopes[self] = 1.0
            for node in sorted(slopes, key=lambda each: -each._depth):
                for operand, partial in zip(node._operands, node._partials, strict=True):
                    if isinstance(operand, Uncertain):
                        slopes[operand] += slopes[node] * partial
            self._sensitivities = {x: c for x, c in slopes.items() if isinstance(x, Input)}
        return self._sensitivities

    @property
    def u(self) -> float:
        """The standard uncertainty."""
        return math.sqrt(max(covariance(self, self), 0.0))

    @property
    def dof(self) -> float:
        """The effective degrees of freedom, by Welch–Satterthwaite."""
        variance = covariance(self, self)
        if variance <= 0:
            return math.inf
        total = sum(((c * x.u) ** 2 / variance) ** 2 / x.dof for x, c in self.sensitivities.items())
        return 1 / total if total else math.inf

    def __add__(self, other: Uncertain | float) -> Uncertain:
        return Uncertain(self.value + value_of(other), "add", (self, other), (1.0, 1.0))

    def __radd__(self, other: float) -> Uncertain:
        return self + other

    def __sub__(self, other: Uncertain | float) -> Uncertain:
        return Uncertain(self.value - value_of(other), "subtract", (self, other), (1.0, -1.0))

    def __rsub__(self, other: float) -> Uncertain:
        return Uncertain(other - self.value, "subtract", (other, self), (1.0, -1.0))

    def __mul__(self, other: Uncertain | float) -> Uncertain:
        factor = value_of(other)
        return Uncertain(self.value * factor, "multiply", (self, other), (factor, self.value))

    def __rmul__(self, other: float) -> Uncertain:
        return self * other

    def __truediv__(self, other: Uncertain | float) -> Uncertain:
        return _divide(self, other)

    def __rtruediv__(self, other: float) -> Uncertain:
        return _divide(other, self)

    def __pow__(self, exponent: float) -> Uncertain:
        slope = exponent * math.pow(self.value, exponent - 1) if exponent else 0.0
        return Uncertain(math.pow(self.value, exponent), "power", (self, exponent), (slope, 0.0))

    def __neg__(self) -> Uncertain:
        return Uncertain(-self.value, "negative", (self,), (-1.0,))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.value!r}, u={self.u!r})"


class Input(Uncertain):
    """One line of a budget. Results that share an input are correlated through it."""

    __slots__ = ("_correlations", "_dof", "_u", "distribution", "group", "name", "unit")

    def __init__(
        self,
        value: float,
        u: float,
        *,
        dof: float = math.inf,
        name: str = "",
        unit: str = "",
        group: str = "",
        distribution: str = "normal",
    ) -> None:
        if not (math.isfinite(value) and 0 <= u < math.inf and dof > 0):
            raise InputError(
                f"input {name!r} needs a finite value, u ≥ 0 and dof > 0, "
                f"not {value}, {u} and {dof}"
            )
        super().__init__(float(value), "input", (), ())
        self._u = u
        self._dof = dof
        self._correlations: dict[Input, float] = {}
        self.name = name
        self.unit = unit
        self.group = group
        self.distribution = distribution

    @property
    def u(self) -> float:
        return self._u

    @property
    def dof(self) -> float:
        return self._dof


def value_of(number: Uncertain | float) -> float:
    return number.value if isinstance(number, Uncertain) else number


def _divide(top: Uncertain | float, bottom: Uncertain | float) -> Uncertain:
    divisor = value_of(bottom)
    quotient = value_of(top) / divisor
    return Uncertain(quotient, "divide", (top, bottom), (1 / divisor, -quotient / divisor))


def correlate(first: Input, second: Input, r: float) -> None:
    """State the correlation coefficient of two inputs."""
    if first is second or not -1 <= r <= 1:
        raise InputError("a correlation is between two different inputs, and from −1 to 1")
    first._correlations[second] = second._correlations[first] = r


def covariance(first: Uncertain, second: Uncertain) -> float:
    others = second.sensitivities
    total = 0.0
    for source, slope in first.sensitivities.items():
        shared = others.get(source, 0.0) * source.u
        for partner, r in source._correlations.items():
            shared += r * others.get(partner, 0.0) * partner.u
        total += slope * source.u * shared
    return total


def correlation(first: Uncertain, second: Uncertain) -> float:
    scale = first.u * second.u
    return covariance(first, second) / scale if scale else 0.0
