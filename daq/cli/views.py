"""What a terminal shows of a run: a live panel, plain lines, or JSON lines."""

import json
import queue
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.text import Text

from daq.cli.output import harmless, say, table_lines
from daq.clock import RealClock, duration_text
from daq.errors import JournalError
from daq.journal.entries import Entry
from daq.run.following import Follower
from daq.run.printing import printed, shown_by, with_power_of_ten

_REFRESH_PERIOD = 0.25
_BAR_WIDTH = 24
_BUDGET_LINES = 3


class View:
    """It prints from a thread of its own, so that a frozen terminal never holds up the run."""

    def __init__(self, earlier: Iterable[Entry] = (), *, events: bool = False) -> None:
        self._run = Follower()
        with suppress(JournalError):  # resuming finds that too, and first sees to the bench
            self._run = Follower(earlier)
        self._events = events
        self._entries: queue.SimpleQueue[Entry | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._has_panel = sys.stderr.isatty() and not events
        self._panel: Live | None = None

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._entries.put(None)
        self._thread.join()

    def add(self, entry: Entry) -> None:
        self._entries.put(entry)

    @property
    def procedure(self) -> str:
        return str(self._run.header.get("procedure", ""))

    def _follow(self) -> None:
        clock, drawn_at = RealClock(), 0.0
        while True:
            with suppress(queue.Empty, OSError):  # OSError: the terminal or the pipe has gone
                if (entry := self._entries.get(timeout=_REFRESH_PERIOD)) is None:
                    break
                self._show(entry)
            if self._has_panel and clock.monotonic() - drawn_at >= _REFRESH_PERIOD:
                with suppress(OSError):
                    self._draw_panel()
                drawn_at = clock.monotonic()
        with suppress(OSError):
            self._hide_panel()

    def _show(self, entry: Entry) -> None:
        self._run.add(entry)
        if self._events:
            with suppress(OSError):  # its reader has gone, but a prompt must still be seen
                print(json.dumps(entry.to_json(), allow_nan=False), flush=True)
        if entry.kind != "reading" and (line := self._line(entry)):
            self._hide_panel()
            say(line)

    def _line(self, entry: Entry) -> str:
        details = entry.details
        match entry.kind:
            case "start":
                return f"{details['run']}{' (SIMULATED)' if details['simulated'] else ''} started"
            case "prompt" if details["waits"]:
                how = f"a number, in {details['unit']} or with its unit"
                return f"\n>>> {details['text']}\n    ({how if details['unit'] else 'then Enter'})"
            case "answer" if details["by"] == "console":
                return "    answered in the console"
            case "fault" if entry.status != "invalid":
                return f"fault: {details['message']}"
            case "progress" if not self._has_panel and not self._events:
                return "; ".join([self._progress(), *self._converging()[:1]])
            case "pause":
                return "paused" if details["message"] else "paused, in the safe state"
            case "safe":
                return "\n".join(details["failures"])
            case "resume":
                return f"resumed after {duration_text(details['away'])}"
            case "message" | "clock":
                return str(details["message"])
            case "warning" | "trip" | "alarm":
                return f"{entry.kind}: {details['message']}"
        return ""

    def _progress(self) -> str:
        run = self._run
        left = "" if run.time_left is None else f", about {duration_text(run.time_left)} left"
        return f"[{run.progress['done'] / run.progress['total']:4.0%}] {run.progress['text']}{left}"

    def _converging(self) -> list[str]:
        try:
            results = self._run.converging()
            shown = shown_by(self.procedure)
            lines = [str(*with_power_of_ten([printed(result, shown)])) for result in results]
        except Exception:  # the run's end will say so; this thread has its prompts to show
            return []
        for line in results[0]["budget"][:_BUDGET_LINES] if results else ():
            lines.append(f"    {line['share']:4.0%} {line['name']}")
        return lines

    def _readings(self) -> str:
        open_blocks = self._run.tally.open_blocks
        series = open_blocks[-1].channels if open_blocks else {}
        rows = [
            (name, f"{entry.value:.9g}", entry.unit, *statistics)
            for name, entry in self._run.latest.items()
            for each in [series.get(name)]
            for statistics in [(each.n, f"{each.mean:.9g}", f"{each.u:.2g}") if each else [""] * 3]
        ]
        headings = ("channel", "latest", "unit", "n", "mean", "s/√n")
        return table_lines(headings, rows, "lrlrrr") if rows else ""

    def _draw_panel(self) -> None:
        run = self._run
        if not run.header or run.paused or (run.prompt and run.prompt.details["waits"]):
            return  # redrawing would wipe out what the operator types
        lines = [f"state: {run.state or 'connecting'}    elapsed: {duration_text(run.elapsed)}"]
        if run.progress:
            filled = round(_BAR_WIDTH * run.progress["done"] / run.progress["total"])
            lines.append(f"{'#' * filled:.<{_BAR_WIDTH}} {self._progress()}")
        lines += [self._readings(), *self._converging(), "Ctrl-C ends the run safely."]
        if self._panel is None:
            self._panel = Live(
                console=self._console,
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._panel.start()
        self._panel.update(Text(harmless("\n".join(filter(None, lines)))), refresh=True)

    def _hide_panel(self) -> None:
        panel, self._panel = self._panel, None
        if panel:
            panel.stop()
