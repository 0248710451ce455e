"""Units, where files are read and results are shown. Everything between is SI floats."""

import math
import re
from functools import cache
from typing import Any

from daq.errors import InputError

#: How each coherent SI unit is spelt in journals and results.
_SI_UNITS = (
    *("1", "K", "Pa", "m", "s", "ohm", "Hz", "kg", "V", "A"),
    *("kg/s", "m^3/s", "m^3", "m^2", "m/s", "m/s^2", "kg/m^3", "K/s", "Pa/s", "1/K"),
)
_SPELLINGS = {"": "1", "C": "degC", "℃": "degC", "F": "degF", "Torr": "torr", "mTorr": "mtorr"}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.ASCII)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _parsed(unit: str) -> Any:
    text = re.sub(r"(?<=[a-zA-Z])([23])\b", r"^\1", _SPELLINGS.get(unit, unit))
    try:
        return _registry().parse_units("" if text == "1" else text)
    except Exception as error:  # pint's parser raises many kinds
        raise InputError(f"{unit!r} is not a known unit") from error


@cache
def _line(source: str, target: str) -> tuple[float, float]:
    """The scale and offset that take a value from one unit to another."""
    if source == target:
        return 1.0, 0.0
    if _parsed(source).dimensionality != _parsed(target).dimensionality:
        raise InputError(f"{source or 'a plain number'} cannot be converted to {target}")
    quantity = _registry().Quantity
    step = quantity(1.0, _parsed(source)) - quantity(0.0, _parsed(source))
    target_step = quantity(1.0, _parsed(target)) - quantity(0.0, _parsed(target))
    offset = quantity(0.0, _parsed(source)).to(_parsed(target))
    return float(step.to(target_step.units).magnitude), float(offset.magnitude)


def convert(value: float, source: str, target: str, *, difference: bool = False) -> float:
    """With `difference`, 1 °C is 1 K; without, it is 274.15 K."""
    scale, offset = _line(source, target)
    return value * scale if difference else value * scale + offset


@cache
def si_unit(unit: str) -> str:
    """The coherent SI unit of the same dimension."""
    if unit in _SI_UNITS:
        return unit
    for candidate in _SI_UNITS:
        if _parsed(candidate).dimensionality == _parsed(unit).dimensionality:
            return candidate
    return f"{_registry().Quantity(1.0, _parsed(unit)).to_base_units().units:~C}"


def split_quantity(text: str) -> tuple[float, str]:
    """'25 nm' as (25.0, 'nm'). The unit may be empty."""
    match = _QUANTITY.fullmatch(text.replace("−", "-").replace("\xa0", " "))
    if not match or not math.isfinite(float(match[1])) or match[2].startswith((",", ".")):
        raise InputError(f'{text!r} is not a number with a unit, such as "2.5 mK"')
    return float(match[1]), match[2]


def parse_quantity(text: str, unit: str, *, difference: bool = False) -> float:
    """The value of a text such as '25 nm' in `unit`, which a bare number is taken to be in."""
    value, given = split_quantity(text)
    return convert(value, given or unit, unit, difference=difference)
