"""A budget's models, evaluated in coherent SI and brought to the unit that each output names."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from daq.errors import InputError
from daq.evaluate.dimensions import (
    DIFFERENCES,
    LEAST_TEMPERATURE,
    Kind,
    is_scale,
    kind_of,
    to_si,
)
from daq.evaluate.model import Model
from daq.uncertainty import Input, Uncertain

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Term:
    """An input or an output, as later models see it."""

    written: Uncertain  # in `unit`
    unit: str
    in_si: Uncertain
    kind: Kind

    @property
    def is_temperature(self) -> bool:
        return bool(self.kind.temperatures)


def input_term(source: Input) -> Term:
    scale, zero = to_si(source.unit)
    scaled = source if scale == 1 else source * scale
    kind = kind_of(source.unit, source.value, constant=not source.u)
    return Term(source, source.unit, scaled + zero if zero else scaled, kind)


def output_term(model: Model, unit: str, terms: Mapping[str, Term]) -> tuple[Term, Kind]:
    """The output, and the kind that its model gave."""
    kind = model.kind({name: term.kind for name, term in terms.items()})
    used = [terms[name] for name in model.names]
    value = model.evaluate({name: terms[name].in_si for name in model.names})
    in_si = value if isinstance(value, Uncertain) else Input(value, 0.0)
    unit = unit or _natural_unit(kind, used)
    if not kind.powers and _is_label(unit) and not any(term.kind.powers for term in used):
        return Term(in_si, unit, in_si, Kind()), kind
    scale, zero = to_si(unit)
    own = replace(kind_of(unit), constant=kind.constant)
    if own.powers != kind.powers:
        raise InputError(f"it gives {kind.described}, which cannot be converted to {unit}")
    if not kind.powers and scale != 1 and math.isclose(abs(kind.factor) * scale, 1, rel_tol=1e-3):
        raise InputError(f"the result is converted to {unit} by itself: leave the conversion out")
    if kind.powers == {"K": 1}:
        surplus = _surplus_temperatures(kind, in_si.value, unit, used)
        if surplus is None:
            zero, own = 0.0, replace(own, temperatures=0.0, zeros=frozenset())
        else:
            in_si = in_si - surplus * zero if surplus else in_si
            own = replace(own, temperatures=1.0, zeros=frozenset([zero]), constant=None)
    shifted = in_si - zero if zero else in_si
    return Term(shifted if scale == 1 else shifted / scale, unit, in_si, own), kind


def _is_label(unit: str) -> bool:
    """For a model of plain numbers, any unit but one such as % or deg is only a label."""
    try:
        return bool(kind_of(unit).powers)
    except InputError:
        return True


def _natural_unit(kind: Kind, used: list[Term]) -> str:
    """The first unit in the model that has the result's dimension, or else SI."""
    if not kind.powers:
        alike = all(term.unit == kind.converted for term in used)
        return kind.converted if alike and math.isclose(abs(kind.factor), 1) else ""
    on_a_scale = kind.has_offset and kind.temperatures > 0
    for term in used:
        if term.kind.powers == kind.powers and term.kind.has_offset == on_a_scale:
            return term.unit
    return kind.unit


def _surplus_temperatures(kind: Kind, kelvin: float, unit: str, used: list[Term]) -> float | None:
    """None for a difference. For a temperature, how many corrections came in on its own scale."""
    zero = to_si(unit)[1]
    count = kind.temperatures
    if not zero and not kind.has_offset:  # kelvin throughout, so there is nothing to decide
        return 0.0 if is_scale(unit) and kelvin >= LEAST_TEMPERATURE else None
    if abs(count) < _ROUNDING:
        is_in_doubt = kind.thermodynamic or (not kind.zeros and kelvin >= LEAST_TEMPERATURE)
        if zero and is_in_doubt:
            raise InputError(
                f"it gives {kelvin:.6g} K, and whether that is a temperature or a difference is "
                'in doubt: give unit = "K" or "delta_degC"'
            )
        return None
    if kind.zeros == {zero}:
        return count - 1
    on_scales = [term for term in used if term.kind.has_offset]
    has_correction = len(on_scales) > 1 and any(not term.written.value for term in on_scales)
    if abs(count - 1) < _ROUNDING and is_scale(unit) and not has_correction:
        return 0.0
    raise InputError(
        f"a value in °C or °F counts as a temperature, and this sum cannot be given in {unit}: "
        f"{DIFFERENCES}, and a temperature's unit as K or degC"
    )
