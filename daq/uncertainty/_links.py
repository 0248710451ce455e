"""Correlations between inputs, and the check that they can all hold at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from daq.errors import InputError

if TYPE_CHECKING:
    from daq.uncertainty._core import Input

_ROUNDING = 1e-9


@dataclass(eq=False)
class Links:
    #: The inputs whose uncertainties were estimated together. They all hold this one list.
    sample: list[Input]
    partners: dict[Input, float] = field(default_factory=dict)
    checked: bool = False


def links_of(source: Input) -> Links:
    if source._links is None:
        source._links = Links([source])
    return source._links


def link(first: Input, second: Input, r: float, *, one_sample: bool) -> None:
    ours, theirs = links_of(first), links_of(second)
    ours.partners[second] = theirs.partners[first] = r
    if one_sample and ours.sample is not theirs.sample:
        joining = theirs.sample
        ours.sample.extend(joining)
        for member in joining:
            links_of(member).sample = ours.sample
    if ours.checked or theirs.checked:
        for member in cluster(first):
            links_of(member).checked = False


def cluster(source: Input) -> list[Input]:
    """The input, and all that are linked with it, directly or through others."""
    if source._links is None:
        return [source]
    members, seen = [source], {source}
    for member in members:
        fresh = [partner for partner in links_of(member).partners if partner not in seen]
        members += fresh
        seen.update(fresh)
    return members


def correlation_matrix(members: Sequence[Input]) -> list[list[float]]:
    return [[1.0 if x is y else links_of(x).partners.get(y, 0.0) for y in members] for x in members]


def check_consistent(source: Input) -> None:
    if source._links is None or source._links.checked:
        return
    members = cluster(source)
    if len(members) > 2:
        from numpy.linalg import eigvalsh

        if eigvalsh(correlation_matrix(members))[0] < -_ROUNDING * len(members):
            names = ", ".join(repr(member.name) for member in members[:8])
            raise InputError(
                f"the correlations between {names} contradict one another "
                "(their matrix is not positive semidefinite)"
            )
    for member in members:
        links_of(member).checked = True
