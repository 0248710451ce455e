"""The operator's answers and commands reach a run as files, so a viewer is never part of it."""

import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Literal

Command = Literal["pause", "continue", "abort"]


class Inbox:
    def __init__(self, journal: Path) -> None:
        self._folder = journal.with_suffix(".inbox")

    def _draft(self, text: str) -> Path:
        self._folder.mkdir(exist_ok=True)
        draft = self._folder / f"draft-{uuid.uuid4().hex}"
        draft.write_text(text, "utf-8")
        return draft

    def command(self, command: Command) -> None:
        os.replace(self._draft(command), self._folder / ("abort" if command == "abort" else "hold"))

    def take_command(self) -> str | None:
        for name in ("abort", "hold"):
            with suppress(OSError):
                os.replace(self._folder / name, taken := self._folder / "taken")
                return taken.read_text("utf-8")
        return None

    def answer(self, prompt: int, text: str) -> bool:
        """Answer the prompt with that seq. False if it has an answer: the first one counts."""
        draft = self._draft(text)
        try:
            (self._folder / f"claim-{prompt}").touch(exist_ok=False)
        except FileExistsError:
            draft.unlink()
            return False
        os.replace(draft, self._folder / f"answer-{prompt}")
        return True

    def answer_to(self, prompt: int) -> str | None:
        try:
            return (self._folder / f"answer-{prompt}").read_text("utf-8")
        except OSError:
            return None

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
