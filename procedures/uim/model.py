"""The manometer's equation: the pressure at the height of the gauge under test."""

from collections.abc import Mapping

from daq.bench.file import Bench
from daq.bench.stated import Stated
from daq.files.schema import FieldError
from daq.uncertainty import Uncertain
from procedures.manometry.apparatus import BACK, TEMPERATURE, manometer

NITROGEN_GAS_CONSTANT = 8.314462618 / 28.01348e-3  # J/(kg K)
_DENSITY_KELVIN = 293.15  # at which the bench file gives the mercury's density


def back_uncertainty(bench: Bench) -> Stated:
    if (stated := bench.role(BACK).uncertainty) is None:
        raise FieldError(bench.source, f"roles.{BACK}.uncertainty", "the budget needs this key")
    return stated


def temperature_uncertainties(bench: Bench) -> dict[str, Stated]:
    """By the name of each one's line in the budget."""
    role = bench.role(TEMPERATURE)
    probe = bench.thermometers.get(role.thermometer)
    lines = {"t": probe.uncertainty, "t, drift": probe.drift} if probe else {}
    lines["t, readout" if lines.get("t") else "t"] = role.uncertainty
    if not lines["t"]:
        cause = "the budget needs an uncertainty, here or in its thermometer"
        raise FieldError(bench.source, f"roles.{TEMPERATURE}", cause)
    return {name: stated for name, stated in lines.items() if stated}


def gas_head(density: Uncertain, g: Uncertain, height: Uncertain) -> Uncertain:
    """By how much the pressure falls over that height of gas."""
    return density * g * height


class Model:
    """Holds the inputs that all points share, through which their pressures correlate."""

    def __init__(self, bench: Bench, gauge_height: float, usual_kelvin: float) -> None:
        self._meter = meter = manometer(bench)
        self._back = back_uncertainty(bench)
        self._g = meter.g.input("g")
        self._density = meter.density.input("rho_r")
        self._beta1, self._beta2 = meter.beta1.input("beta1"), meter.beta2.input("beta2")
        self._height = meter.gauge_height.uncertainty.input("R", gauge_height, "m")
        self._thermometer = [
            stated.input(name, 0.0, "K", of=usual_kelvin)
            for name, stated in temperature_uncertainties(bench).items()
        ]

    def _gas(self, name: str, pressure: float, kelvin: float) -> Uncertain:
        density = pressure / (NITROGEN_GAS_CONSTANT * kelvin)
        return self._meter.gas_density_uncertainty.input(name, density, "kg/m^3")

    def pressure(
        self, net: Mapping[str, Uncertain], depth: float, kelvin: float, back: float
    ) -> Uncertain:
        """`depth` is the height above the transducers from which the net heights count."""
        g, (first, *others) = self._g, self._thermometer
        warmer = sum(others, first + (kelvin - _DENSITY_KELVIN))
        density = self._density / (1 + self._beta1 * warmer + self._beta2 * warmer * warmer)
        outer, middle, height = (net["L1"] + net["L3"]) / 2, net["L2"], self._height - depth
        on_mercury = (
            density * g * (middle - outer)
            + gas_head(self._gas("rho_gas_ref", back, kelvin), g, height - middle)
            + self._back.input("P_back", back, "Pa")
        )
        # The test side's gas is at the very pressure that is sought, so solve for that first.
        per_pascal = 1 / (NITROGEN_GAS_CONSTANT * kelvin)
        sought = on_mercury / (1 + per_pascal * g.value * (height - outer).value)
        gas = self._gas("rho_gas_test", sought.value, kelvin) + (sought - sought.value) * per_pascal
        return on_mercury - gas_head(gas, g, height - outer)
