"""A heated gauge holds a higher pressure than the chamber that it is joined to."""

import math
from typing import Annotated

from pydantic import Field

from daq.files.schema import Fraction, Metres, Schema, Temperature, in_unit
from procedures.uim.model import NITROGEN_GAS_CONSTANT


class Transpiration(Schema):
    """Šetina's equation, by default with its constants for nitrogen."""

    temperature: Annotated[Temperature, Field(ge=273.15, le=600)]
    """Of the gauge's sensor."""
    diameter: Metres = Field(default=4.6e-3, gt=0, lt=0.1)
    """Inside the tube that leads to it."""
    uncertainty: Fraction = Field(default=0.1, le=1)
    """The standard uncertainty, as a share of the correction."""
    a: float = Field(default=0.0275, ge=0)
    b: float = Field(default=0.321, ge=0)
    c: float = Field(default=0.322, ge=0)
    viscosity: Annotated[float, Field(gt=0), in_unit("Pa*s")] = 1.777e-5

    def ratio(self, in_gauge: float, chamber_kelvin: float) -> float:
        """Of the chamber's pressure to that in the gauge."""
        speed = math.sqrt(1.5 * NITROGEN_GAS_CONSTANT * (chamber_kelvin + self.temperature))
        y = max(in_gauge, 0.0) * self.diameter / (self.viscosity * speed)
        viscous = self.a * y * y + self.b * y + self.c * math.sqrt(y)
        return (viscous + 1) / (viscous + math.sqrt(self.temperature / chamber_kelvin))
