"""An evaluated budget as people read it: sentences and tables, rounded to the uncertainty."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from daq.results import Json
from daq.uncertainty import rounded

_WIDEST_FIGURE = 16


class Heading(NamedTuple):
    text: str


class Listing(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    sides: str  # l or r for each column


Part = Heading | Listing | str


def parts_of(document: Json) -> Iterator[Part]:
    """All but the title and the warnings."""
    for result in document["results"]:
        yield Heading(f"{result['name']} = {_plus_minus(result)}")
        yield "\n".join(_particulars(result))
        if result["budget"]:
            yield _lines(result)
        if remarks := list(_remarks(result)):
            yield "\n".join(remarks)
        if "monte_carlo" in result:
            yield "\n".join(_monte_carlo(result))
    for key, title in (("input_correlations", "inputs"), ("correlations", "outputs")):
        if document[key]:
            rows = [(*each["between"], f"{each['r']:.3f}") for each in document[key]]
            yield Heading(f"Correlations of the {title}")
            yield Listing(("between", "and", "r"), rows, "llr")


def _unit(result: Json) -> str:
    return f" {result['unit']}" if result["unit"] not in ("", "1") else ""


def _plus_minus(result: Json) -> str:
    value, expanded = rounded(result["value"], result["expanded"])
    if result["expanded"] and max(len(value), len(expanded)) > _WIDEST_FIGURE:
        power = math.floor(math.log10(max(abs(result["value"]), result["expanded"])))
        if 3 < abs(power) < 300:
            value, expanded = rounded(result["value"] / 10**power, result["expanded"] / 10**power)
            return f"({value} ± {expanded})e{power}{_unit(result)}"
    return f"{value} ± {expanded}{_unit(result)}"


def _dof(dof: float | None) -> str:
    if dof is None:
        return "∞"
    return f"{dof:.1f}".removesuffix(".0") if dof < 1e5 else f"{dof:.1e}"


def _percent(probability: float) -> str:
    """Never 0 % or 100 % by rounding."""
    step = 0.01
    if 0 < 100 * probability < step:
        return f"< {step:g} %"
    if 100 - step < 100 * probability < 100:
        return f"> {100 - step:g} %"
    return f"{round(100 * probability, 2):g} %"


def _particulars(result: Json) -> Iterator[str]:
    if result["description"]:
        yield result["description"]
    yield f"Model: {result['model']}"
    yield (
        f"u = {result['u']:.3g}{_unit(result)}, dof = {_dof(result['dof'])}, "
        f"k = {result['k']:.2f}, coverage = {_percent(result['coverage'])}"
    )


def _estimate(value: float, u: float) -> str:
    """To the third digit of its u."""
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(u)) + 3 if value else 1
    return f"{float(f'{value:.{min(max(digits, 3), 15)}g}'):.15g}"


def _lines(result: Json) -> Listing:
    def row(line: Json, indent: str = "") -> Sequence[str]:
        return (
            *(indent + line["name"], _estimate(line["value"], line["u"]), f"{line['u']:.3g}"),
            *(line["unit"], line["distribution"], _dof(line["dof"])),
            *(f"{line['sensitivity']:.5g}", f"{line['contribution']:.3g}"),
            f"{100 * line['share']:.1f} %",
        )

    members = sorted(result["budget"], key=lambda line: line["group"])
    grouped = {name: list(lines) for name, lines in groupby(members, lambda line: line["group"])}
    blocks = [(line["share"], [row(line)]) for line in grouped.get("", ())]
    for group in result.get("groups", ()):
        figures = f"{group['contribution']:.3g}", f"{100 * group['share']:.1f} %"
        subtotal = (f"{group['name']} (subtotal)", *[""] * 6, *figures)
        lines = [row(line, "  ") for line in grouped[group["name"]]]
        blocks.append((group["share"], [subtotal, *lines]))
    blocks.sort(key=lambda block: -block[0])
    contribution = f"u in{_unit(result)}" if _unit(result) else "contribution"
    headings = ("input", "value", "u", "unit", "distribution", "dof", "sensitivity", contribution)
    return Listing((*headings, "share"), [row for _, rows in blocks for row in rows], "lrrllrrrr")


def _remarks(result: Json) -> Iterator[str]:
    unit = _unit(result)
    unlinked = math.hypot(*[line["contribution"] for line in result["budget"]])
    if not math.isclose(unlinked, result["u"], rel_tol=0.005):
        yield (
            f"The shares leave out the correlations, which change u from {unlinked:.3g} to "
            f"{result['u']:.3g}{unit}."
        )
    if best := result.get("improve_first"):
        yield (
            f"Improve {best['name']} first: with half its uncertainty, u would fall from "
            f"{result['u']:.3g} to {best['u_if_halved']:.3g}{unit}."
        )
    if judged := result.get("conformity"):
        terms = [
            f"{side} limit {judged[side]:.12g}{unit}"
            for side in ("lower", "upper")
            if judged[side] is not None
        ]
        terms.append(f"rule {judged['rule']}")
        if judged["guard_band"]:
            terms.append(f"guard band {judged['guard_band']:.3g}{unit}")
        probability = judged["probability"]
        if result["u"]:  # only an exact result is certain
            probability = min(max(probability, 1e-9), 1 - 1e-9)
        yield (
            f"Conformity: {judged['verdict']} ({', '.join(terms)}). "
            f"Probability of conformance: {_percent(probability)}."
        )


def _monte_carlo(result: Json) -> Iterator[str]:
    run, unit = result["monte_carlo"], _unit(result)
    spread = (run["symmetric"][1] - run["symmetric"][0]) / 4

    def figure(value: float) -> str:
        return rounded(value, spread, digits=3)[0]

    def interval(low: float, high: float) -> str:
        return f"[{figure(low)}, {figure(high)}]{unit}"

    yield (
        f"Monte Carlo, {run['trials']} trials, seed {run['seed']}: "
        f"mean = {figure(run['mean'])}{unit}, u = {run['u']:.3g}{unit}"
    )
    yield (
        f"{_percent(run['coverage'])} intervals: symmetric {interval(*run['symmetric'])}, "
        f"shortest {interval(*run['shortest'])}"
    )
    first_order = interval(
        result["value"] - result["expanded"], result["value"] + result["expanded"]
    )
    outcome = "validated" if run["validates"] else "NOT validated"
    yield f"First order, {first_order}, is {outcome} to within {run['tolerance']:g}{unit}."
    if run["probability"] is not None:
        yield f"Trials within the limits: {_percent(run['probability'])}."
