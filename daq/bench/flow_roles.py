"""The roles on a flow bench: an interval counter, an interferometer and a flow meter."""

from typing import Protocol, runtime_checkable

from daq.bench.roles import Measurement


@runtime_checkable
class IntervalCounter(Protocol):
    def arm(self) -> None:
        """Drop any result, and time the next start edge to the next stop edge."""

    def finished(self) -> bool:
        """Whether the stop edge has come. It never waits for it."""

    def interval(self) -> Measurement:
        """The result, once `finished`. Asking again gives the same one."""


@runtime_checkable
class Interferometer(Protocol):
    """A Reader of displacement that compensates for the air by itself."""

    def start_counting(self, input: str) -> bool:
        """Take the next step, if one is needed, towards counting with no fault since the start.

        True once that is so. The count may be lost on the way.
        """

    def confirm_count(self, input: str) -> None:
        """Raise InvalidReading if fringes may have been lost since `start_counting`."""

    def refractive_index(self) -> Measurement:
        """The index that it applies."""


@runtime_checkable
class FlowMeter(Protocol):
    """A Reader of standard volume flow that knows its gas."""

    def learn_unit(self) -> None:
        """Ask again what its readings are in, which somebody may have changed."""

    def flow_of(self, gas: str) -> Measurement:
        """Raises WrongInstrument if the meter is set to another gas."""

    def resolution(self) -> float:
        """The last digit of a flow."""

    def reports_conditions(self) -> bool:
        """Whether the two questions below can be asked."""

    def reference_temperature(self) -> Measurement: ...

    def reference_pressure(self) -> Measurement: ...


@runtime_checkable
class FlowController(Protocol):
    def set_flow(self, flow: float) -> None:
        """Set a standard volume flow, at the controller's own conditions, and read it back."""
