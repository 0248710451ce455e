"""Functions of uncertain numbers."""

import math

from daq.uncertainty._core import Uncertain


def sqrt(x: Uncertain) -> Uncertain:
    root = math.sqrt(x.value)
    return Uncertain(root, "sqrt", (x,), (0.5 / root,))


def exp(x: Uncertain) -> Uncertain:
    value = math.exp(x.value)
    return Uncertain(value, "exp", (x,), (value,))


def log(x: Uncertain) -> Uncertain:
    return Uncertain(math.log(x.value), "log", (x,), (1 / x.value,))
