"""The refractive index of air, after Ciddor, "Refractive index of air: new equations for the
visible and near infrared". It holds from 300 to 1700 nm; CO₂ is taken as 450 µmol/mol."""

from daq.physics.gases import R_CIPM, air_compressibility, water_fraction

_STANDARD_AIR = 101325 / (288.15 * 0.9995922115)  # P/(T·Z)
_STANDARD_VAPOUR = 0.00985938 * R_CIPM / 0.018015  # likewise


def refractive_index(
    vacuum_wavelength: float, pressure: float, temperature: float, humidity: float
) -> float:
    s = (1e-6 / vacuum_wavelength) ** 2
    dry = 1e-8 * (5792105 / (238.0185 - s) + 167917 / (57.362 - s))
    vapour = 1.022e-8 * (295.235 + s * (2.6422 + s * (-0.032380 + s * 0.004028)))
    water = water_fraction(humidity, pressure, temperature)
    amount = pressure / (temperature * air_compressibility(pressure, temperature, water))
    return 1 + amount * (dry * (1 - water) / _STANDARD_AIR + vapour * water / _STANDARD_VAPOUR)
