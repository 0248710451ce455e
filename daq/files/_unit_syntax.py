"""Units as people type them: products, quotients and powers of names."""

import re
import unicodedata
from collections.abc import Callable
from fractions import Fraction

from daq.errors import InputError
from daq.files._unit_names import ONE, Unit

MAX_LENGTH = 100
_MAX_POWER = 24
_MAX_SCALE = Fraction(10) ** 150

_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
_LOOK_ALIKES = str.maketrans({"º": "°", "˚": "°", "·": "*", "⋅": "*", "×": "*", "∙": "*"})
_DEGREES = re.compile(
    r"(?:°|\bdeg(?:rees?)?[._]?)\s*(?:(c)(?:elsius)?|(f)(?:ahrenheit)?|k)\b", re.IGNORECASE
)
_HUMIDITY = re.compile(r"%\s*(?:r\.?[hf]\b\.?)", re.IGNORECASE)
_POWER = r"(?:\^|\*\*)\s*(?:\(\s*([-+]?\d+/[1-9]\d*|[-+]?\d*\.?\d+)\s*\)|([-+]?\d*\.?\d+))"
_TOKEN = re.compile(
    rf"\s*(?:(?P<power>{_POWER})|1[eE](?P<ten>[-+]?\d{{1,2}})|(?P<number>10(?=\^|\*\*)|1(?!\d))"
    r"|(?P<name>[%‰°]|[A-Za-zΩÅ_]+(?:2O)?)(?P<suffix>(?:-[1-9]|(?<=[a-z])[2-4])(?!\w))?"
    r"|(?P<sign>[*/().]))",
    re.ASCII,
)


def plain_spelling(text: str) -> str:
    """With one spelling for each of µ, Ω, °C and the powers."""
    text = _SUPERSCRIPTS.sub(lambda found: f"^{found[0]}", text.translate(_LOOK_ALIKES))
    text = unicodedata.normalize("NFKC", text).replace("μ", "u").replace("−", "-")
    text = _DEGREES.sub(lambda found: "degC" if found[1] else "degF" if found[2] else "K", text)
    return _HUMIDITY.sub("%", text).replace("∕", "/").replace(" per ", "/").strip()


def parse_unit(text: str, look_up: Callable[[str], Unit | None]) -> Unit:
    """A scale's zero counts only when its name stands alone: °C/min is K/min."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"{text[:20]!r}… is too long for a unit")
    plain, tokens, at = plain_spelling(text), [], 0
    while at < len(plain) and (token := _TOKEN.match(plain, at)):
        tokens.append(token)
        at = token.end()
    parser = _Parser(text, tokens[::-1], look_up)
    unit = parser.product() if tokens else ONE
    if at < len(plain) or parser.left:
        raise parser.refusal()
    return unit


class _Parser:
    def __init__(
        self, text: str, left: list[re.Match[str]], look_up: Callable[[str], Unit | None]
    ) -> None:
        self.text, self.left, self.look_up = text, left, look_up

    def refusal(self, hint: str = "") -> InputError:
        return InputError(f"{self.text!r} is not a known unit{hint}")

    def _takes(self, signs: str) -> bool:
        found = bool(self.left and self.left[-1]["sign"] and self.left[-1]["sign"] in signs)
        if found:
            self.left.pop()
        return found

    def product(self) -> Unit:
        # A space multiplies, but "5 1 Pa" is a slip and not 5 Pa.
        is_number = bool(self.left and self.left[-1]["number"] == "1")
        unit = ONE if self.left and self.left[-1]["sign"] == "/" else self._factor()
        divided = False
        while self.left and self.left[-1]["sign"] != ")":
            if self._takes("/"):
                unit, divided = self._times(unit, self._raised(self._factor(), Fraction(-1))), True
            elif divided:
                raise self.refusal(": put what follows the / in brackets, as in W/(m*K)")
            elif self._takes("*.") or (self.left[-1][0][0] in " (" and not is_number):
                unit = self._times(unit, self._factor())
            else:
                raise self.refusal()
        return unit

    def _factor(self) -> Unit:
        if not self.left:
            raise self.refusal()
        token, unit = self.left.pop(), None
        if token["sign"] == "(":
            unit = self.product()
            unit = unit if self._takes(")") else None
        elif token["ten"]:
            unit = ONE._replace(scale=Fraction(10) ** int(token["ten"]))
        elif token["number"]:
            unit = ONE._replace(scale=Fraction(token["number"]))
        elif token["name"]:
            unit = self.look_up(token["name"])
        if unit is None:
            raise self.refusal()
        if token["suffix"]:
            return self._raised(unit, Fraction(token["suffix"]))
        if self.left and self.left[-1]["power"]:
            power = self.left.pop()
            return self._raised(unit, Fraction(power[2] or power[3]))
        return unit

    def _raised(self, unit: Unit, power: Fraction) -> Unit:
        size = abs(unit.scale.numerator.bit_length() - unit.scale.denominator.bit_length())
        if abs(power) > _MAX_POWER or size * abs(power) > 600:
            raise self.refusal(": its power is too high")
        # A float first where the exact fraction would grow long.
        is_short = unit.scale.denominator.bit_length() < 200
        scale = (unit.scale if is_short else float(unit.scale)) ** power
        return self._checked(Fraction(scale), [each * float(power) for each in unit.powers])

    def _times(self, first: Unit, second: Unit) -> Unit:
        powers = [a + b for a, b in zip(first.powers, second.powers, strict=True)]
        return self._checked(first.scale * second.scale, powers)

    def _checked(self, scale: Fraction, powers: list[float]) -> Unit:
        if not 1 / _MAX_SCALE < scale < _MAX_SCALE or max(map(abs, powers)) > _MAX_POWER:
            raise self.refusal(": its power is too high")
        return Unit(scale, tuple(round(power, 9) + 0.0 for power in powers))
