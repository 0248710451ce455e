"""The DCC's small elements: texts, and quantities in the D-SI."""

import re
from decimal import Decimal
from xml.etree.ElementTree import Element

from daq.files.units import convert, si_unit
from daq.report.notation import dsi_unit, printable, symbol
from daq.report.stating import Line

#: What a draft has where the schema insists on a text.
UNKNOWN = "not stated"
_ANGLE = re.compile(r"(deg|degree|°|arcmin|arcsec|.?rad)\s*($|/)")

Child = Element | str | None


def node(tag: str, *children: Child, **attributes: str) -> Element | None:
    """None if it would be empty, so that an optional element needs no test."""
    element = Element(tag if ":" in tag else f"dcc:{tag}", attributes)
    for child in children:
        if isinstance(child, str):
            element.text = printable(child).strip()
        elif child is not None:
            element.append(child)
    return element if element.text or len(element) else None


def wording(tag: str, *paragraphs: str) -> Element | None:
    return node(tag, *(node("content", each, lang="en") for each in paragraphs))


def named(text: str) -> Element | None:
    return wording("name", text.strip() or UNKNOWN)


def _real(value: Decimal, unit: str, spread: Decimal | None, line: Line | None) -> Element | None:
    uncertainty = None
    if line and spread is not None:
        expanded = node(
            "si:expandedMU",
            node("si:valueExpandedMU", f"{spread:f}"),
            node("si:coverageFactor", line.k),
            node("si:coverageProbability", f"{line.result['coverage']:.4g}"),
        )
        uncertainty = node("si:measurementUncertaintyUnivariate", expanded)
    parts = node("si:value", f"{value:f}"), node("si:unit", unit), uncertainty
    return node("si:real", *parts)


def _coherent(unit: str) -> str:
    """Dimensions alone would turn °/s into hertz, which a reader takes for turns per second."""
    coherent = si_unit(unit)
    if coherent == "Hz" and "Hz" not in unit:
        coherent = "1/s"
    return f"rad*{coherent}" if _ANGLE.match(unit) else coherent


def amount(value: Decimal, unit: str, absolute: bool, line: Line | None = None) -> Element | None:
    """The printed figures, converted exactly to coherent SI; and as printed, if that differs."""
    unit, spread = unit or "1", line.expanded if line else None
    coherent = _coherent(unit)
    offset = Decimal(f"{convert(0.0, unit, coherent):.12g}")
    if offset and not absolute:  # such as a budget's °C, which may be a difference
        coherent, offset = unit, Decimal(0)
    scale = Decimal(f"{convert(1.0, unit, coherent, difference=True):.12g}").normalize()
    first, second = dsi_unit(coherent), dsi_unit(unit)
    if first is None:
        stated = f"{value:f} ± {spread:f}" if spread else f"{value:f}"
        return wording("noQuantity", f"{stated} {symbol(unit)}")
    in_si = _real(
        value * scale + offset if offset else value * scale, first, spread and spread * scale, line
    )
    if second in (None, first):
        return in_si
    return node("si:hybrid", in_si, _real(value, second or "", spread, line))


def quantity(name: str, content: Element | None, *more: Child, **attributes: str) -> Element | None:
    return node("quantity", named(name), content, *more, **attributes)
