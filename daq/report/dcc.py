"""A certificate as a PTB Digital Calibration Certificate, version 3.3.0."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from daq import __version__
from daq.bench.file import Contact
from daq.bench.standards import Standard
from daq.files.units import convert, si_unit
from daq.report.certificate import Certificate
from daq.report.notation import dsi_unit, printable, symbol
from daq.report.stating import Line, by_kind
from daq.report.subject import Ambient
from daq.results import labels_text

_NAMESPACES = {"xmlns:dcc": "https://ptb.de/dcc", "xmlns:si": "https://ptb.de/si"}
#: What a draft has where the schema insists on a value.
_UNKNOWN, _NO_COUNTRY, _NO_DATE = "not stated", "ZZ", date.min
_COMPANIONS = {"reference": "basic_referenceValue", "indication": "basic_measuredValue"}
_ANGLE = re.compile(r"deg|degree|°|arcmin|arcsec|.?rad")

Child = Element | str | None


def _element(tag: str, *children: Child, **attributes: str) -> Element | None:
    """None if it would be empty, so that an optional element needs no test."""
    element = Element(tag if ":" in tag else f"dcc:{tag}", attributes)
    for child in children:
        if isinstance(child, str):
            element.text = printable(child).strip()
        elif child is not None:
            element.append(child)
    return element if element.text or len(element) else None


def _text(tag: str, *paragraphs: str) -> Element | None:
    return _element(tag, *(_element("content", each, lang="en") for each in paragraphs))


def _name(text: str) -> Element | None:
    return _text("name", text.strip() or _UNKNOWN)


def _identification(issuer: str, value: str, name: str) -> Element | None:
    parts = _element("issuer", issuer), _element("value", value), _name(name)
    return _element("identification", *parts) if value.strip() else None


def _contact(tag: str, contact: Contact) -> Element | None:
    location = _element(
        "location",
        _element("city", contact.city),
        _element("countryCode", contact.country),
        _text("further", contact.address.strip() or _UNKNOWN),
    )
    return _element(tag, _name(contact.name), _element("eMail", contact.email), location)


def _real(value: Decimal, unit: str, spread: Decimal | None, line: Line | None) -> Element | None:
    uncertainty = None
    if line and spread is not None:
        expanded = _element(
            "si:expandedMU",
            _element("si:valueExpandedMU", f"{spread:f}"),
            _element("si:coverageFactor", line.k),
            _element("si:coverageProbability", f"{line.result['coverage']:.4g}"),
        )
        uncertainty = _element("si:measurementUncertaintyUnivariate", expanded)
    parts = _element("si:value", f"{value:f}"), _element("si:unit", unit), uncertainty
    return _element("si:real", *parts)


def _amount(value: Decimal, unit: str, absolute: bool, line: Line | None = None) -> Element | None:
    """The printed figures, converted exactly to coherent SI; and as printed, if that differs."""
    unit, spread = unit or "1", line.expanded if line else None
    coherent = "rad" if _ANGLE.fullmatch(unit) else si_unit(unit)
    offset = Decimal(f"{convert(0.0, unit, coherent):.12g}")
    if offset and not absolute:  # such as a budget's °C, which may be a difference
        coherent, offset = unit, Decimal(0)
    scale = Decimal(f"{convert(1.0, unit, coherent, difference=True):.12g}")
    first, second = dsi_unit(coherent), dsi_unit(unit)
    if first is None:
        stated = f"{value:f} ± {spread:f}" if spread else f"{value:f}"
        return _text("noQuantity", f"{stated} {symbol(unit)}")
    in_si = _real(value * scale + offset, first, spread and spread * scale, line)
    if second in (None, first):
        return in_si
    return _element("si:hybrid", in_si, _real(value, second or "", spread, line))


def _quantity(name: str, amount: Element | None, *more: Child, **attributes: str) -> Element | None:
    return _element("quantity", _name(name), amount, *more, **attributes)


def _conformity(line: Line) -> Element | None:
    if not line.conformity:
        return None
    limits = [
        _quantity(
            f"{side.capitalize()} tolerance limit",
            _amount(Decimal(f"{limit:.12g}"), line.manner.unit, line.manner.absolute),
            refType=f"basic_toleranceLimit{side.capitalize()}",
        )
        for side in ("lower", "upper")
        if (limit := line.limit(side)) is not None
    ]
    verdict = re.sub(" (.)", lambda gap: gap[1].upper(), line.conformity["verdict"])
    parts = (
        _element("convention", line.conformity["rule"]),
        _element("reference", line.conformity.get("specification")),
        _element("conformity", verdict),
    )
    return _element("metaData", *parts, _element("data", *limits), refType="basic_conformity")


def _readings(line: Line) -> Element | None:
    """The reference value and the indication that an error was formed from."""
    quantities = [
        _quantity(key.capitalize(), _amount(value, manner.unit, manner.absolute), refType=role)
        for key, role in _COMPANIONS.items()
        if key in line.companions
        for value, manner in [line.companions[key]]
    ]
    return _element("metaData", _element("data", *quantities))


def _results(certificate: Certificate) -> Iterator[Element | None]:
    references = {line.manner.against for line in certificate.lines}
    for name, lines in by_kind(certificate.lines).items():
        role = "measurementError" if name == "error" else "measuredValue"
        quantities = [
            _quantity(
                labels_text(line.result["labels"]) or line.manner.title,
                _amount(line.value, line.manner.unit, line.manner.absolute, line),
                _element(
                    "measurementMetaData",
                    _conformity(line),
                    _readings(line),
                    _element("metaData", _text("declaration", line.remark)),
                    *(
                        _element("metaData", _text("declaration", certificate.footnotes[sign]))
                        for sign in certificate.signs_of(line)
                    ),
                ),
                refType=f"basic_{'referenceValue' if name in references else role}",
            )
            for line in lines
        ]
        title, data = _name(lines[0].manner.title), _element("data", *quantities)
        yield _element(
            "result", title, data, refType=f"calbench_{'_'.join(printable(name).split())}"
        )


def _condition(ambient: Ambient) -> Element | None:
    extremes = (
        _quantity(name, _amount(Decimal(figure), ambient.unit, True), refType=f"math_{name}")
        for name, figure in (("minimum", ambient.lowest), ("maximum", ambient.highest))
    )
    return _element("influenceCondition", _name(ambient.title), _element("data", *extremes))


def _equipment(place: str, standard: Standard) -> Element | None:
    return _element(
        "measuringEquipment",
        _name(standard.description or place),
        _text("description", f"Due for calibration on {standard.due}" if standard.due else ""),
        _element(
            "identifications",
            _identification("calibrationLaboratory", place, "Name in the bench file"),
            _identification("manufacturer", standard.serial, "Serial number"),
            _identification("other", standard.certificate, "Calibration certificate"),
        ),
    )


def _statements(certificate: Certificate) -> Iterator[Element | None]:
    subject = certificate.subject
    for name, text in (
        *certificate.notices,
        ("Accreditation", subject.policy.accreditation),
        ("Place of calibration", subject.particulars.place),
        ("Uncertainty", certificate.uncertainty),
        ("Traceability", certificate.traceability),
        ("Conformity", " ".join(certificate.decision)),
        *(("Warning", warning) for warning in certificate.warnings),
        ("Remarks", subject.particulars.remarks),
        *subject.history,
        *(("General", statement) for statement in certificate.general_statements),
    ):
        if text.strip():
            yield _element("statement", _name(name), _text("declaration", text))


def _core_data(certificate: Certificate) -> Element | None:
    subject, record, old = certificate.subject, certificate.record, certificate.replaced
    began, ended = subject.dates or (_NO_DATE, _NO_DATE)
    replacement = old and [
        _element(
            "reportAmendedSubstituted",
            _element("typeOfChange", "substituted"),
            _element("replacedUniqueIdentifier", old.number),
        ),
        _element(
            "previousReport",
            _text("referral", "The certificate that this one replaces"),
            _element("referralID", old.number),
            _element("procedure", "SHA-256"),
            _element("value", next(v for name, v in old.files.items() if name.endswith(".xml"))),
        ),
    ]
    return _element(
        "coreData",
        _element("countryCodeISO3166_1", subject.laboratory.country or _NO_COUNTRY),
        _element("usedLangCodeISO639_1", "en"),
        _element("mandatoryLangCodeISO639_1", "en"),
        _element("uniqueIdentifier", " ".join([*certificate.marks, certificate.identifier])),
        _element(
            "identifications",
            _identification("calibrationLaboratory", subject.name, "Record"),
            _identification("calibrationLaboratory", subject.digest, "Digest (SHA-256)"),
        ),
        _element("receiptDate", str(subject.particulars.item.received or "")),
        _element("beginPerformanceDate", str(began)),
        _element("endPerformanceDate", str(ended)),
        _element("performanceLocation", "other" if subject.particulars.place else "laboratory"),
        _element("issueDate", str(record.issued) if record else ""),
        *(replacement or ()),
    )


def _administrative_data(certificate: Certificate) -> Element | None:
    subject, record = certificate.subject, certificate.record
    given = subject.particulars
    serials = [
        _identification("manufacturer", given.item.serial, "Serial number"),
        *(
            _identification("manufacturer", member.serial, f"Serial number of {label}")
            for label, member in certificate.members.items()
        ),
    ]
    if all(serial is None for serial in serials):
        serials = [_identification("other", _UNKNOWN, "Serial number")]
    item = _element(
        "item",
        _name(given.item.name),
        _text("description", given.item.condition),
        _element("manufacturer", _text("name", given.item.maker)),
        _element("model", given.item.model),
        _element("identifications", *serials),
    )
    signer = _element("person", _name(record.authorised_by if record else ""))
    duty = _element("role", "Authorised by"), _element("mainSigner", "true")
    people = [_element("respPerson", signer, *duty)]
    if given.operator.strip():
        operator = _element("person", _name(given.operator))
        people.append(_element("respPerson", operator, _element("role", "Calibrated by")))
    software = _element("software", _name("calbench"), _element("release", __version__))
    return _element(
        "administrativeData",
        _element("dccSoftware", software),
        _core_data(certificate),
        _element("items", item),
        _element("calibrationLaboratory", _contact("contact", subject.laboratory)),
        _element("respPersons", *people),
        _contact("customer", given.customer),
        _element("statements", *_statements(certificate)),
    )


def dcc_xml(certificate: Certificate) -> bytes:
    subject = certificate.subject
    conditions = [_condition(ambient) for ambient in subject.ambient]
    if (described := _element("data", _text("text", subject.particulars.conditions))) is not None:
        conditions.append(_element("influenceCondition", _name("Conditions"), described))
    method = _element("usedMethod", _name(subject.title), _text("description", certificate.method))
    measurement = _element(
        "measurementResult",
        _name(subject.title),
        _element("usedMethods", method),
        _element("measuringEquipments", *(_equipment(*each) for each in subject.standards.items())),
        _element("influenceConditions", *conditions),
        _element("results", *_results(certificate)),
    )
    root = _element(
        "digitalCalibrationCertificate",
        _administrative_data(certificate),
        _element("measurementResults", measurement),
        **_NAMESPACES,
        schemaVersion="3.3.0",
    )
    assert root is not None
    ElementTree.indent(root)
    document: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return document + b"\n"
