"""An operator's answers and commands, checked against where the run stands."""

from typing import Literal

from daq.console import launching
from daq.console.site import Site
from daq.console.watching import Watch
from daq.errors import CalbenchError, InputError
from daq.files.schema import FieldError
from daq.journal.inbox import Inbox
from daq.run.asking import parse_answer

Command = Literal["pause", "resume", "abort"]


def answer(watch: Watch, prompt: int, text: str) -> None:
    now = watch.glance()
    if now.prompt is None or now.prompt.seq != prompt:
        raise CalbenchError("That prompt no longer waits for an answer.")
    unit, is_left_to_simulator = now.prompt.details["unit"], now.header["simulated"] and not text
    if unit is not None and not is_left_to_simulator:
        try:
            parse_answer(text, unit)
        except InputError as error:
            raise FieldError("", "text", str(error)) from None
    if not Inbox(watch.path).answer(prompt, text):
        raise CalbenchError("That prompt has been answered already. The first answer counts.")


def command(site: Site, watch: Watch, wanted: Command, override: str) -> None:
    now = watch.glance()
    if now.is_running:
        Inbox(watch.path).command("continue" if wanted == "resume" else wanted)
    elif wanted == "resume" and now.is_resumable:
        launching.resume(site, watch.path, override)
    else:
        raise CalbenchError(f"{now.run} is not running: its status is {now.status}.")
