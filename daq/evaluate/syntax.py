"""The parser of models: from text to steps in postfix order. Nothing is ever executed as code."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from daq.errors import InputError
from daq.plugins import suggestion

MAX_LENGTH = 200_000
MAX_NESTING = 100

#: Each function, with its number of arguments.
FUNCTIONS = {
    **dict.fromkeys(("abs", "sqrt", "exp", "log", "log10", "log2", "radians", "degrees"), 1),
    **dict.fromkeys(("sin", "cos", "tan", "asin", "acos", "atan"), 1),
    **dict.fromkeys(("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"), 1),
    **dict.fromkeys(("atan2", "hypot", "min", "max", "pow"), 2),
}
NAME = re.compile(r"[^\W\d²³][^\W²³]*")
INVERSES = ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")
_SYNONYMS = {"ln": "log", **{f"arc{name}": f"a{name}" for name in INVERSES}}
_SIGNS = {"^": "**", "−": "-", "×": "*", "·": "*", "÷": "/"}
_SUPERSCRIPTS = {"²": 2.0, "³": 3.0}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})|\[(?P<unit>[^][]{{1,60}})\]|(?P<sign>\*\*|\S)"
)


class Step(NamedTuple):
    """A `number`, a `name`, or an operation on the last `arity` values."""

    operation: str
    start: int  # the part of the text that it stands for
    end: int
    arity: int = 0
    number: float = 0.0
    unit: str = ""


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def parse(text: str, functions: Mapping[str, int]) -> list[Step]:
    if len(text) > MAX_LENGTH:
        raise InputError(f"a model has at most {MAX_LENGTH} characters, not {len(text)}")
    if not text.strip():
        raise InputError("the model is empty")
    return _Parser(text, functions).model()


class _Parser:
    def __init__(self, text: str, functions: Mapping[str, int]) -> None:
        self._functions = functions
        self._tokens = [
            _Token(kind, _SIGNS.get(found[kind], found[kind]), *found.span())
            for found in _TOKEN.finditer(text)
            if (kind := found.lastgroup)
        ]
        self._tokens.append(_Token("end", "", len(text), len(text)))
        self._index = 0
        self._nesting = 0
        self._steps: list[Step] = []

    def model(self) -> list[Step]:
        self._sum()
        if self._next.kind != "end":
            raise self._unexpected("an operator such as *")
        return self._steps

    @property
    def _next(self) -> _Token:
        return self._tokens[self._index]

    def _take(self, *signs: str) -> str:
        token = self._next
        if token.kind != "sign" or token.text not in signs:
            return ""
        self._index += 1
        return token.text

    def _unexpected(self, wanted: str) -> InputError:
        token = self._next
        if token.kind == "end":
            return InputError(f"expected {wanted} at the end of the model")
        place = f"at character {token.start + 1} of the model"
        return InputError(f"expected {wanted} {place}, not {token.text[:40]!r}")

    def _emit(
        self, operation: str, start: int, arity: int = 0, number: float = 0.0, unit: str = ""
    ) -> None:
        end = self._tokens[self._index - 1].end
        self._steps.append(Step(operation, start, end, arity, number, unit))

    def _sum(self) -> None:
        start = self._next.start
        self._product()
        while sign := self._take("+", "-"):
            self._product()
            self._emit(sign, start, 2)

    def _product(self) -> None:
        start = self._next.start
        self._signed()
        while sign := self._take("*", "/"):
            self._signed()
            self._emit(sign, start, 2)

    def _signed(self) -> None:
        if self._nesting > MAX_NESTING:
            raise InputError(f"a model may be nested at most {MAX_NESTING} deep")
        self._nesting += 1
        start = self._next.start
        if sign := self._take("+", "-"):
            self._signed()
            if sign == "-":
                self._emit("negative", start, 1)
        else:
            self._operand()
            if power := self._take(*_SUPERSCRIPTS):
                self._emit("number", start, number=_SUPERSCRIPTS[power])
                self._emit("pow", start, 2)
            elif self._take("**"):
                self._signed()
                self._emit("pow", start, 2)
        self._nesting -= 1

    def _operand(self) -> None:
        token = self._next
        if self._take("("):
            self._sum()
            self._close()
        elif token.kind == "number":
            self._index += 1
            self._number(token)
        elif token.kind == "name":
            self._index += 1
            if self._take("("):
                self._call(token)
            elif token.text in ("pi", "π"):
                self._emit("number", token.start, number=math.pi)
            else:
                self._emit("name", token.start)
        else:
            raise self._unexpected("a number, a name or (")

    def _number(self, token: _Token) -> None:
        if math.isinf(float(token.text)):
            raise InputError(f"the number at character {token.start + 1} of the model is too large")
        unit = ""
        if self._next.kind == "unit":
            unit = self._next.text.strip()
            self._index += 1
        self._emit("number", token.start, number=float(token.text), unit=unit)

    def _call(self, token: _Token) -> None:
        function = _SYNONYMS.get(token.text, token.text)
        if function not in self._functions:
            hint = suggestion(function, self._functions)
            raise InputError(f"unknown function {function!r:.40}{hint}")
        self._sum()
        given = 1
        while self._take(","):
            self._sum()
            given += 1
        self._close()
        wanted = self._functions[function]
        if given != wanted and not (given > 2 and function in ("hypot", "min", "max")):
            raise InputError(f"{function} takes {wanted} argument{'s' * (wanted > 1)}, not {given}")
        for _ in range(given - wanted + 1):
            self._emit(function, token.start, wanted)

    def _close(self) -> None:
        if not self._take(")"):
            raise self._unexpected("an operator or )")
