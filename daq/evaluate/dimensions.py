"""The dimension of each part of a model, and the two traps beside it: degrees and °C.

A model is evaluated in coherent SI, where 20 °C is 293.15 K. That is right for a temperature and
wrong for a difference, so each part also carries how many temperatures it is the sum of.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from daq.errors import InputError
from daq.files.units import _parsed, convert, si_unit

#: Beside °C, a value in kelvin from here upward is a temperature, and a smaller one a difference.
LEAST_TEMPERATURE = 50.0
DIFFERENCES = "write a difference of temperature in K or delta_degC"

_BASE_UNITS = {
    "[mass]": "kg",
    "[length]": "m",
    "[time]": "s",
    "[current]": "A",
    "[temperature]": "K",
    "[substance]": "mol",
    "[luminosity]": "cd",
}
_DECIBEL = "dB"  # levels are added as they stand, so it is a dimension of its own


@dataclass(frozen=True)
class Kind:
    powers: Mapping[str, float] = field(default_factory=dict)  # of the base units
    constant: float | None = None  # its value, if that is exact
    temperatures: float = 0.0  # 1 for a temperature, 0 for a difference
    zeros: frozenset[float] = frozenset()  # the zeros, in K, of those temperatures' scales
    thermodynamic: bool = False  # a °C temperature went into a product or a power, as kelvin
    angle: str = ""  # "converted" from a unit such as deg, or "degrees" from degrees()

    @property
    def unit(self) -> str:
        factors = [
            base if power == 1 else f"{base}^{power:.12g}" for base, power in self.powers.items()
        ]
        text = "*".join(factors) or "1"
        return text if _DECIBEL in self.powers else si_unit(text)

    @property
    def described(self) -> str:
        return f"a quantity in {self.unit}" if self.powers else "a plain number"

    @property
    def has_offset(self) -> bool:
        return any(self.zeros)


def to_si(unit: str) -> tuple[float, float]:
    """The scale and the zero that take a value in `unit` to coherent SI."""
    if unit in ("", "1", _DECIBEL):
        return 1.0, 0.0
    target = Kind(_powers(unit)).unit
    try:
        zero = convert(0.0, unit, target)
        if not zero or target == "K":
            return convert(1.0, unit, target, difference=True), zero
    except (ArithmeticError, TypeError):  # pint's refusals of a logarithmic unit
        pass
    raise InputError(f"{unit!r} is not a linear unit: give it in dB, or without a unit")


def _powers(unit: str) -> dict[str, float]:
    if unit in ("", "1"):
        return {}
    if unit == _DECIBEL:
        return {_DECIBEL: 1}
    dimension = dict(_parsed(unit).dimensionality)
    if not dimension.keys() <= _BASE_UNITS.keys():
        raise InputError(f"{unit!r} has no SI equivalent")
    return {base: float(dimension[name]) for name, base in _BASE_UNITS.items() if name in dimension}


def kind_of(unit: str, value: float | None = None, *, constant: bool = False) -> Kind:
    """Of a quantity that is written in `unit`."""
    scale, zero = to_si(unit)
    in_si = None if value is None else value * scale + zero
    kind = Kind(_powers(unit), in_si if constant else None)
    if zero or (unit in ("K", "kelvin") and (in_si or 0.0) >= LEAST_TEMPERATURE):
        return replace(kind, temperatures=1.0, zeros=frozenset([zero]))
    is_angle = any(math.isclose(scale * parts, math.pi / 180) for parts in (1, 60, 3600))
    return replace(kind, angle="converted") if is_angle and not kind.powers else kind


def combine(operation: str, kinds: list[Kind], constant: float | None) -> Kind:
    """The kind of an operation's result."""
    first, last = kinds[0], kinds[-1]
    match operation:
        case "+" | "-":
            kind = _sum(first, last if operation == "+" else _scaled(last, -1.0))
        case "negative":
            kind = _scaled(first, -1.0)
        case "min" | "max":
            kind = replace(_sum(first, last), temperatures=first.temperatures)
            if kind.has_offset and first.temperatures != last.temperatures:
                raise InputError("a temperature cannot be compared with a difference")
        case "abs":
            kind = first
        case "*" | "/":
            kind = _product(first, last, 1 if operation == "*" else -1)
        case "sqrt":
            kind = _power(first, 0.5)
        case "pow":
            _need_plain(last, "an exponent")
            kind = _power(first, last.constant)
        case "hypot":
            kind = _sum(_power(first, 1), _power(last, 1))
        case "atan2":
            kind = Kind(thermodynamic=_sum(_power(first, 1), _power(last, 1)).thermodynamic)
        case _:
            kind = _function(operation, first)
    return replace(kind, constant=constant)


def _need_plain(kind: Kind, what: str) -> None:
    if kind.powers:
        raise InputError(f"{what} must be a plain number, not {kind.described}")


def _function(name: str, argument: Kind) -> Kind:
    _need_plain(argument, f"the argument of {name}")
    if name == "radians" and argument.angle == "converted":
        raise InputError("an angle with a unit is converted by itself: leave radians() out")
    if name in ("sin", "cos", "tan") and argument.angle == "degrees":
        raise InputError(f"{name} takes radians: leave degrees() out")
    return Kind(thermodynamic=argument.thermodynamic, angle="degrees" if name == "degrees" else "")


def _sum(first: Kind, second: Kind) -> Kind:
    for one, other in ((first, second), (second, first)):
        is_bare = not other.powers and not other.angle and other.constant is not None
        if is_bare and other.constant == 0:
            return one
        if is_bare and one.angle == "converted" and abs(other.constant or 0) > 2 * math.pi:
            raise InputError("a plain number beside an angle is in radians: write it as 90[deg]")
    if first.powers != second.powers:
        hint = "" if first.powers and second.powers else ". Give it a unit, as in 20[degC]"
        raise InputError(f"{first.described} does not go with {second.described}{hint}")
    return Kind(
        first.powers,
        temperatures=round(first.temperatures + second.temperatures, 12),
        zeros=first.zeros | second.zeros,
        thermodynamic=first.thermodynamic or second.thermodynamic,
        angle=first.angle or second.angle,
    )


def _scaled(kind: Kind, factor: float) -> Kind:
    constant = None if kind.constant is None else kind.constant * factor
    return replace(kind, constant=constant, temperatures=kind.temperatures * factor)


def _product(first: Kind, second: Kind, sign: int) -> Kind:
    if not second.powers and second.constant:
        factor = second.constant if sign == 1 else 1 / second.constant
        return _times_constant(first, second, factor)
    if not first.powers and first.constant and sign == 1:
        return _times_constant(second, first, first.constant)
    first, second = _power(first, 1), _power(second, sign)
    for one, other in ((first, second), (second, first)):
        if one.thermodynamic and one.powers.get("K", 0) > 0 and _is_coefficient(other):
            raise InputError(
                "a temperature in °C or °F is multiplied by a coefficient per kelvin. "
                f"Subtract the reference, as in (t - 20[degC]), or {DIFFERENCES}"
            )
    powers = {
        base: power
        for base in (*_BASE_UNITS.values(), _DECIBEL)
        if (power := round(first.powers.get(base, 0) + second.powers.get(base, 0), 12))
    }
    return Kind(powers, thermodynamic=first.thermodynamic or second.thermodynamic)


def _times_constant(kind: Kind, constant: Kind, factor: float) -> Kind:
    if kind.angle == "converted" and any(
        math.isclose(abs(factor), usual) for usual in (math.pi / 180, 1 / 180)
    ):
        raise InputError("an angle with a unit is converted by itself: leave pi/180 out")
    return replace(
        _scaled(kind, factor),
        thermodynamic=kind.thermodynamic or constant.thermodynamic,
        angle=kind.angle or constant.angle,
    )


def _is_coefficient(kind: Kind) -> bool:
    """Per kelvin, but not of energy or power, as the gas and radiation constants are."""
    is_physical = kind.powers.get("s") in (-2, -3) and "A" not in kind.powers
    return kind.powers.get("K", 0) < 0 and not is_physical and not kind.thermodynamic


def _power(base: Kind, exponent: float | None) -> Kind:
    if exponent is None:
        _need_plain(base, "the base of a power whose exponent is not exact")
    from_celsius = base.has_offset and abs(base.temperatures) > 1e-9
    if from_celsius and not math.isclose(abs(base.temperatures), 1):
        raise InputError(f"a sum of temperatures in °C or °F has no meaning here: {DIFFERENCES}")
    powers = {unit: round(power * (exponent or 0), 12) for unit, power in base.powers.items()}
    return Kind(
        {unit: power for unit, power in powers.items() if power},
        thermodynamic=base.thermodynamic or from_celsius,
    )
