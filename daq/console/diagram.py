"""A procedure's states laid out in a column: leaps forward on the right, returns on the left."""

from typing import Any, NamedTuple

from daq.run.machine import DONE, Machine

BOX_WIDTH, BOX_HEIGHT = 132, 28
_PITCH, _LANE, _MARGIN, _CORNER = 44, 11, 12, 5


class Arrow(NamedTuple):
    source: str
    target: str
    path: str


class Diagram(NamedTuple):
    #: The top of each state's box. Their left edges are at 0.
    tops: dict[str, int]
    arrows: list[Arrow]
    #: Left, top, width and height.
    view: tuple[int, int, int, int]


def _lanes(moves: list[tuple[int, int]]) -> dict[int, int]:
    """A lane for each target, which its arrows share. The shortest lie innermost."""
    reaches: dict[int, list[int]] = {}
    for source, target in moves:
        reaches.setdefault(target, [target]).append(source)
    lanes: dict[int, int] = {}
    for target, rows in sorted(reaches.items(), key=lambda each: max(each[1]) - min(each[1])):
        taken = {
            lane
            for other, lane in lanes.items()
            if min(reaches[other]) <= max(rows) and min(rows) <= max(reaches[other])
        }
        lanes[target] = min(set(range(len(taken) + 1)) - taken)
    return lanes


def _around(source: int, target: int, lane: int) -> str:
    """It leaves below a box's middle and enters above it, so that no two run together."""
    way, edge = (1, BOX_WIDTH) if target > source else (-1, 0)
    leaves, enters = source * _PITCH + BOX_HEIGHT - 8, target * _PITCH + 8
    x, turn = edge + way * (_MARGIN + _LANE * lane + _CORNER), way * _CORNER
    return (
        f"M{edge} {leaves} H{x - turn} Q{x} {leaves} {x} {leaves + turn} "
        f"V{enters - turn} Q{x} {enters} {x - turn} {enters} H{edge + way}"
    )


def lay_out(machine: Machine[Any, Any]) -> Diagram:
    names = [*machine.states, DONE]
    moves = [
        (names.index(state.name), names.index(target))
        for state in machine.states.values()
        for target in state.then
    ]
    right = _lanes([(source, target) for source, target in moves if target > source + 1])
    left = _lanes([(source, target) for source, target in moves if target <= source])
    arrows = []
    for source, target in moves:
        if target == source + 1:
            path = f"M{BOX_WIDTH // 2} {source * _PITCH + BOX_HEIGHT} V{target * _PITCH - 1}"
        else:
            path = _around(source, target, (right if target > source else left)[target])
        arrows.append(Arrow(names[source], names[target], path))
    side = _MARGIN + _LANE * (1 + max([0, *left.values(), *right.values()]))
    height = _PITCH * (len(names) - 1) + BOX_HEIGHT
    tops = {name: _PITCH * row for row, name in enumerate(names)}
    return Diagram(tops, arrows, (-side, -2, BOX_WIDTH + 2 * side, height + 4))
