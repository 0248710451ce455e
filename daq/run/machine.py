"""A procedure's states and legal transitions, as data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from pydantic import BaseModel

from daq.bench.file import Bench
from daq.run.plans import Plan
from daq.run.requests import Steps

DONE = "done"

PlanT = TypeVar("PlanT", bound=Plan)
PositionT = TypeVar("PositionT", bound=BaseModel)


@dataclass
class Job(Generic[PlanT, PositionT]):
    """What a state is given."""

    plan: PlanT
    bench: Bench
    #: Where the run stands. States change it; it is stored at each transition, and after an
    #: interruption it is as it was when the interrupted state began.
    at: PositionT
    #: In the first state after an interruption, the state that was cut short.
    interrupted: str | None = None


@dataclass(frozen=True)
class State(Generic[PlanT, PositionT]):
    """`act` yields requests and returns the next state's name. Its own name names the state."""

    act: Callable[[Job[PlanT, PositionT]], Steps[str]]
    then: tuple[str, ...]
    reenter: str | None = None  # where to go after an interruption, if not back to this state

    @property
    def name(self) -> str:
        return self.act.__name__


class Machine(Generic[PlanT, PositionT]):
    def __init__(self, states: Sequence[State[PlanT, PositionT]]) -> None:
        """The first state is the start."""
        self.states = {state.name: state for state in states}
        self.start = states[0].name
        for state in states:
            for target in (*state.then, state.reenter or state.name):
                if target != DONE and target not in self.states:
                    raise ValueError(f"state {state.name} leads to {target}, which does not exist")

    def mermaid(self) -> str:
        """The diagram in the docs. Dotted arrows are taken after an interruption."""
        lines = ["flowchart TD"]
        for state in self.states.values():
            lines += [f"    {state.name} --> {target}" for target in state.then]
            if state.reenter:
                lines.append(f"    {state.name} -.-> {state.reenter}")
        return "\n".join(lines)
