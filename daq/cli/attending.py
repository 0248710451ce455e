"""A run in this terminal: its options, signals, keyboard and view."""

import math
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import typer

from daq.bench.rig import FAULTS
from daq.cli.output import print_outcome, say, say_ending
from daq.cli.views import View
from daq.clock import RealClock
from daq.errors import InputError
from daq.journal.entries import Entry
from daq.plugins import suggestion
from daq.results import Json
from daq.run.control import Control
from daq.run.launch import Launch, Simulation
from daq.run.printing import shown_by

_REACTION_TIME = 0.2  # s: a line that comes sooner was typed before the prompt


def parse_faults(faults: Sequence[str] | None) -> dict[str, float]:
    rates = {}
    for fault in faults or ():
        kind, _, rate = fault.partition("=")
        if kind not in FAULTS:
            raise InputError(f"--fault {fault}: {kind!r} is no fault{suggestion(kind, FAULTS)}")
        try:
            rates[kind] = float(rate)
        except ValueError:
            rates[kind] = math.nan
        if not 0 <= rates[kind] <= 1:
            raise InputError(f"--fault {fault}: write KIND=RATE, with a rate from 0 to 1")
    return rates


def parse_simulation(
    sim: bool, seed: int | None, speed: float | None, faults: Sequence[str] | None
) -> Simulation | None:
    if not sim:
        if seed is not None or speed is not None or faults:
            raise InputError("--seed, --speed and --fault are for the simulator: add --sim")
        return None
    if speed is not None and not 1e-3 <= speed <= 1e9:
        raise InputError(f"--speed {speed:g}: it must be a number from 0.001 to 1e9")
    return Simulation(seed or 0, speed, parse_faults(faults))


def _in_background(source: int) -> bool:
    """A background job may not read its terminal until it is brought to the front."""
    if sys.platform != "win32":
        with suppress(OSError):
            return os.tcgetpgrp(source) != os.getpgrp()
    return False


class _Keyboard:
    """Reads only once there is a prompt, and gives each prompt one line at most."""

    def __init__(self, control: Control) -> None:
        self._control = control
        self._clock = RealClock()
        #: The seq of the prompt that waits, and since when.
        self._prompt: tuple[int, float] | None = None
        self._changed = threading.Condition()
        self._started = False

    def __call__(self, entry: Entry) -> None:
        if entry.kind == "prompt" and entry.details["waits"]:
            with self._changed:
                self._prompt = entry.seq, self._clock.monotonic()
                self._changed.notify()
            if not self._started:
                self._started = True
                threading.Thread(target=self._read, daemon=True).start()
        elif entry.kind in ("answer", "pause", "trip"):
            self._prompt = None

    def _read(self) -> None:
        with suppress(OSError, ValueError, AttributeError):  # there is no standard input
            source = sys.stdin.fileno()
            scripted = not os.isatty(source)
            for line in self._lines(source):
                with self._changed:
                    if scripted:  # a script's lines wait for their prompts, in its pipe
                        self._changed.wait_for(lambda: self._prompt)
                    prompt = self._prompt
                    if prompt and (
                        scripted or self._clock.monotonic() > prompt[1] + _REACTION_TIME
                    ):
                        self._prompt = None
                        text = line.decode(sys.stdin.encoding, "replace").strip()
                        self._control.typed.put((prompt[0], text))
        self._control.typed.put(None)

    def _lines(self, source: int) -> Iterator[bytes]:
        pending = b""
        while True:
            try:
                # Not sys.stdin, whose lock this thread would still hold when Python exits.
                arrived = os.read(source, 4096)
            except OSError:
                if not _in_background(source):
                    raise
                self._clock.sleep(_REACTION_TIME)
                continue
            if not arrived:
                return
            *lines, pending = (pending + arrived).split(b"\n")
            yield from lines


@contextmanager
def signals_to(request: Callable[[str], None]) -> Iterator[None]:
    """Ctrl-C aborts and SIGTERM stops, both cleanly.

    A closed terminal ends nothing, and nothing suspends the process, which may be guarding a valve.
    """
    commands = {"SIGINT": "abort", "SIGTERM": "stop", "SIGBREAK": "stop", "SIGQUIT": "stop"}
    commands |= dict.fromkeys(("SIGHUP", "SIGTSTP", "SIGTTIN", "SIGTTOU"), "")
    by_number = {getattr(signal, name): c for name, c in commands.items() if hasattr(signal, name)}

    def handle(number: int, frame: object) -> None:
        request(by_number[number])

    on_main_thread = threading.current_thread() is threading.main_thread()
    before = {
        number: signal.signal(number, handle if command else signal.SIG_IGN)
        for number, command in by_number.items()
        if on_main_thread
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def attend(
    work: Callable[[Launch], Json],
    launch: Launch,
    *,
    events: bool = False,
    as_json: bool = False,
    earlier: Iterable[Entry] = (),
    show: Callable[[Json], None] | None = None,
) -> None:
    """Do `work` under this terminal's eyes, print its outcome, and exit 1 unless it completed.

    `earlier` are a resumed run's entries so far. `show` prints an outcome for people.
    """
    keyboard = _Keyboard(launch.control)
    with View(earlier, events=events) as view, signals_to(launch.control.request):
        document = work(replace(launch, listeners=[*launch.listeners, view.add, keyboard]))
    try:
        if events:  # standard output stays JSON lines, and has had the results and the end
            say_ending(document)
        elif show and not as_json:
            show(document)
        else:
            print_outcome(document, shown_by(view.procedure), as_json=as_json)
    except OSError as error:  # the terminal or the pipe has gone, or the disk is full
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exiting fails too
            say(f"The results could not be printed ({error.strerror}); `calbench show` has them.")
            say_ending(document)
        raise typer.Exit(1) from None
    if document["status"] != "completed":
        raise typer.Exit(1)
