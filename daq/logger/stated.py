"""What the bench and the plan state of a channel's uncertainty."""

from collections.abc import Mapping

from daq.bench.stated import Stated
from daq.errors import InputError
from daq.logger.models import uncertain_constants
from daq.logger.record import Record
from daq.uncertainty import Uncertain, normal


class StatedErrors:
    """One set of budget lines. Channels that share a resistor or a thermometer share its line."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._bench = record.journal.bench
        self._constants = uncertain_constants(record.plan)
        self._lines: dict[str, Uncertain] = {}

    def _line(self, name: str, stated: Stated | None, value: float, unit: str) -> Uncertain | float:
        if stated is None:
            return 0.0
        if name not in self._lines:
            try:
                self._lines[name] = stated.input(name, 0.0, unit, of=value)
            except InputError as error:
                raise InputError(f"the uncertainty of {name}: {error}") from None
        return self._lines[name]

    def measured(self, channel: str, value: float) -> Uncertain:
        """A value of that channel, with the lines of its role, thermometer and resistor."""
        bench, unit = self._bench, self._record.units[channel]
        role = bench.roles[name := self._record.plan.roles[channel]]
        total: Uncertain = normal(value, 0.0, name=channel, unit=unit)
        total += self._line(name, role.uncertainty, value, unit)
        per_ratio = value if unit == "ohm" else 0.0  # its change for a relative change of R
        if role.thermometer and unit == "K":
            thermometer = bench.thermometers[role.thermometer]
            curve = thermometer.curve
            for what, stated in thermometer.lines_at(value).items():
                total += self._line(f"{role.thermometer} {what}", stated, value, "K")
            if role.resistor:
                per_ratio = curve.resistance(value) / curve.slope(value)
        if role.resistor and per_ratio:
            resistor = bench.resistors[role.resistor]
            error = self._line(role.resistor, resistor.uncertainty, resistor.value, "ohm")
            total += error * (per_ratio / resistor.value)
        return total

    def derived(
        self, channel: str, values: Mapping[str, float], further: Mapping[str, Uncertain]
    ) -> Uncertain:
        """At these values of its channels, some of which have a `further` error."""
        inputs = {
            name: self.measured(name, value) + further.get(name, 0.0)
            for name, value in values.items()
        }
        result: Uncertain = self._record.derivations[channel].value(self._constants | inputs)
        return result
