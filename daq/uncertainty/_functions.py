"""Functions of uncertain numbers. Given plain numbers, each returns a float. Angles are radians.

An operation has the name of numpy's function, by which Monte Carlo repeats it on arrays.
"""

import math
from collections.abc import Callable
from typing import Protocol, overload

from daq.errors import InputError
from daq.uncertainty._core import Uncertain, value_of


class _OfOne(Protocol):
    @overload
    def __call__(self, x: Uncertain, /) -> Uncertain: ...
    @overload
    def __call__(self, x: float, /) -> float: ...


class _OfTwo(Protocol):
    @overload
    def __call__(self, x: Uncertain, y: Uncertain | float, /) -> Uncertain: ...
    @overload
    def __call__(self, x: float, y: Uncertain, /) -> Uncertain: ...
    @overload
    def __call__(self, x: float, y: float, /) -> float: ...


def _of_one(
    operation: str, function: Callable[[float], float], slope: Callable[[float], float]
) -> _OfOne:
    def apply(x: Uncertain | float, /) -> Uncertain | float:
        at = value_of(x)
        try:
            value = function(at)
        except (ValueError, OverflowError):
            raise InputError(f"{function.__name__}({at:g}) has no finite real value") from None
        if not isinstance(x, Uncertain):
            return value
        try:
            partial = slope(at)
        except ZeroDivisionError:  # harmless if x turns out to be exact
            partial = math.inf
        return Uncertain(value, operation, (x,), (partial,))

    apply.__name__ = apply.__qualname__ = function.__name__
    return apply  # type: ignore[return-value]


def _of_two(
    operation: str,
    function: Callable[[float, float], float],
    slopes: Callable[[float, float], tuple[float, float]],
) -> _OfTwo:
    def apply(x: Uncertain | float, y: Uncertain | float, /) -> Uncertain | float:
        at = value_of(x), value_of(y)
        if not isinstance(x, Uncertain) and not isinstance(y, Uncertain):
            return function(*at)
        return Uncertain(function(*at), operation, (x, y), slopes(*at))

    return apply  # type: ignore[return-value]


def _atan2_slopes(y: float, x: float) -> tuple[float, float]:
    radius = math.hypot(x, y)
    return (x / radius / radius, -y / radius / radius) if radius else (math.nan, math.nan)


def _hypot_slopes(x: float, y: float) -> tuple[float, float]:
    radius = math.hypot(x, y)
    return (x / radius, y / radius) if radius else (0.0, 0.0)


def _first_if(first: bool) -> tuple[float, float]:
    return (1.0, 0.0) if first else (0.0, 1.0)


sqrt = _of_one("sqrt", math.sqrt, lambda x: 0.5 / math.sqrt(x))
exp = _of_one("exp", math.exp, math.exp)
log = _of_one("log", math.log, lambda x: 1 / x)
log10 = _of_one("log10", math.log10, lambda x: 1 / (x * math.log(10)))
log2 = _of_one("log2", math.log2, lambda x: 1 / (x * math.log(2)))
sin = _of_one("sin", math.sin, math.cos)
cos = _of_one("cos", math.cos, lambda x: -math.sin(x))
tan = _of_one("tan", math.tan, lambda x: 1 / math.cos(x) ** 2)
asin = _of_one("arcsin", math.asin, lambda x: 1 / math.sqrt((1 - x) * (1 + x)))
acos = _of_one("arccos", math.acos, lambda x: -1 / math.sqrt((1 - x) * (1 + x)))
atan = _of_one("arctan", math.atan, lambda x: 1 / (1 + x * x))
sinh = _of_one("sinh", math.sinh, math.cosh)
cosh = _of_one("cosh", math.cosh, math.sinh)
tanh = _of_one("tanh", math.tanh, lambda x: 1 - math.tanh(x) ** 2)
asinh = _of_one("arcsinh", math.asinh, lambda x: 1 / math.hypot(x, 1))
acosh = _of_one("arccosh", math.acosh, lambda x: 1 / math.sqrt((x - 1) * (x + 1)))
atanh = _of_one("arctanh", math.atanh, lambda x: 1 / ((1 - x) * (1 + x)))
radians = _of_one("radians", math.radians, lambda x: math.pi / 180)
degrees = _of_one("degrees", math.degrees, lambda x: 180 / math.pi)
atan2 = _of_two("arctan2", math.atan2, _atan2_slopes)
hypot = _of_two("hypot", math.hypot, _hypot_slopes)
minimum = _of_two("minimum", min, lambda x, y: _first_if(x <= y))
maximum = _of_two("maximum", max, lambda x, y: _first_if(x >= y))
