"""A measurement model written as text, such as `rho * g * (L2 - L1)`."""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar, overload

from daq import uncertainty
from daq.errors import InputError
from daq.evaluate import dimensions
from daq.evaluate.dimensions import Kind
from daq.evaluate.syntax import FUNCTIONS, INVERSES, Step, parse
from daq.plugins import suggestion
from daq.uncertainty import Uncertain

T = TypeVar("T")
_QUOTED_LENGTH = 60


def _power(base: Uncertain | float, exponent: Uncertain | float) -> Uncertain | float:
    if isinstance(base, Uncertain) or isinstance(exponent, Uncertain):
        return base**exponent
    return math.pow(base, exponent)  # where ** would give a complex number


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(uncertainty, name) for name in FUNCTIONS if hasattr(uncertainty, name)},
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "negative": operator.neg,
    "abs": abs,
    "pow": _power,
    "min": uncertainty.minimum,
    "max": uncertainty.maximum,
}


_NUMPY_NAMES = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide", "pow": "power"}
_NUMPY_NAMES |= {"min": "minimum", "max": "maximum", **{f"a{f}": f"arc{f}" for f in INVERSES}}


class Function(NamedTuple):
    """A function that a caller adds to the language, with the SI units that it takes and gives."""

    apply: Callable[..., Any]
    takes: tuple[str, ...]
    gives: str


@dataclass(frozen=True)
class Model:
    text: str
    steps: tuple[Step, ...]
    functions: Mapping[str, Function]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The quantities that it uses, in order of first use."""
        used = (self.text[step.start : step.end] for step in self.steps if step.operation == "name")
        return tuple(dict.fromkeys(used))

    @overload
    def evaluate(self, values: Mapping[str, float]) -> float: ...
    @overload
    def evaluate(self, values: Mapping[str, Uncertain | float]) -> Uncertain | float: ...
    def evaluate(self, values: Mapping[str, Uncertain | float]) -> Uncertain | float:
        """Values and result are in coherent SI. With no finite result it raises InputError."""
        return self._fold(values, _number, self._calculate)

    def evaluate_arrays(self, values: Mapping[str, Any]) -> Any:
        """As `evaluate`, on numpy arrays. An element with no finite result is not finite."""
        import numpy

        def apply(operation: str, operands: list[Any]) -> Any:
            if operation in self.functions:
                return self.functions[operation].apply(*operands)
            return getattr(numpy, _NUMPY_NAMES.get(operation, operation))(*operands)

        with numpy.errstate(all="ignore"):
            return self._fold(values, _number, apply)

    def unit(self, units: Mapping[str, str]) -> str:
        """The result's coherent SI unit. It raises InputError where the dimensions disagree."""
        return self.kind({name: dimensions.kind_of(unit) for name, unit in units.items()}).unit

    def kind(self, kinds: Mapping[str, Kind]) -> Kind:
        return self._fold(kinds, _kind_of_number, self._combine)

    def _combine(self, operation: str, kinds: list[Kind]) -> Kind:
        if function := self.functions.get(operation):
            for kind, unit in zip(kinds, function.takes, strict=True):
                if kind.powers != dimensions.kind_of(unit).powers:
                    raise InputError(f"{operation} takes {unit}, not {kind.described}")
            return dimensions.kind_of(function.gives)
        constants: list[Any] = [kind.constant for kind in kinds]
        constant: Any = None if None in constants else self._calculate(operation, constants)
        return dimensions.combine(operation, kinds, constant)

    def _calculate(self, operation: str, operands: list[Uncertain | float]) -> Uncertain | float:
        added = self.functions.get(operation)
        try:
            result: Uncertain | float = (added.apply if added else _OPERATIONS[operation])(
                *operands
            )
        except InputError:
            raise
        except ZeroDivisionError:
            raise InputError("division by zero") from None
        except (ValueError, OverflowError):
            result = math.nan
        if not isinstance(result, Uncertain) and not math.isfinite(result):
            raise InputError("this has no finite real value")
        return result

    def _fold(
        self,
        named: Mapping[str, T],
        number: Callable[[Step], T],
        apply: Callable[[str, list[T]], T],
    ) -> T:
        for name in self.names:
            if name not in named:
                raise InputError(f"unknown name {name!r:.60}{suggestion(name, named):.300}")
        stack: list[T] = []
        for step in self.steps:
            try:
                if step.operation == "name":
                    stack.append(named[self.text[step.start : step.end]])
                elif step.operation == "number":
                    stack.append(number(step))
                else:
                    stack[-step.arity :] = [apply(step.operation, stack[-step.arity :])]
            except InputError as error:
                part = " ".join(self.text[step.start : step.end].split())
                shown = part if len(part) <= _QUOTED_LENGTH else f"…{part[-_QUOTED_LENGTH:]}"
                raise InputError(f"in `{shown}`: {error}") from None
        return stack[0]


def parse_model(text: str, functions: Mapping[str, Function] | None = None) -> Model:
    """It raises InputError, with the place in the text, for anything but arithmetic."""
    added = dict(functions or {})
    arities = FUNCTIONS | {name: len(function.takes) for name, function in added.items()}
    return Model(text, tuple(parse(text, arities)), added)


def _number(step: Step) -> Uncertain | float:
    if not step.unit:
        return step.number
    scale, zero = dimensions.to_si(step.unit)
    return step.number * scale + zero


def _kind_of_number(step: Step) -> Kind:
    kind = dimensions.kind_of(step.unit, step.number, constant=True)
    return kind if step.unit else replace(kind, factor=step.number)
