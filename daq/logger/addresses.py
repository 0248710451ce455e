"""Notifier and heartbeat URLs hold credentials, so a plan keeps only references to them.

A reference is `env:NAME` or `file:PATH`. A URL that is written into a plan is held in memory, and
the journal gets `plan:KEY:NUMBER:PATH`, by which a resumed log finds it in that file again.
"""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from daq.errors import InputError
from daq.files.schema import FieldError
from daq.files.text import read_text
from daq.files.toml import read_toml
from daq.results import Json

_URL = re.compile(r"\w+://\S+")
_KEYS = ("notify", "heartbeat")
_HOW = 'write "env:NAME", "file:PATH" or a URL'


def without_urls(text: str) -> str:
    return _URL.sub("(a URL)", text)


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list) else [given] if given != "" else []


def take_urls(data: Json, on_file: Json, path: Path, source: str) -> tuple[Json, dict[str, str]]:
    """The plan's tables with references alone, and the URL behind each new one.

    `on_file` is what `path` holds, before any setting was overridden.
    """
    urls: dict[str, str] = {}

    def reference(key: str, number: int, given: Any) -> str:
        text = given.strip() if isinstance(given, str) else ""
        if _URL.match(text):
            is_on_file = _listed(on_file.get(key, ""))[number - 1 : number] == [given]
            name = f"plan:{key}:{number}:{path.resolve() if is_on_file else ''}"
            urls[name] = text
            return name
        if re.fullmatch(r"env:\w+", text):
            return text
        if text.startswith("file:") and not _URL.search(text):
            folder = path.parent if given in _listed(on_file.get(key, "")) else Path()
            return f"file:{(folder / os.path.expanduser(text[5:].strip())).absolute()}"
        raise FieldError(source, key, _HOW)  # not what was given, which may be a password

    notify, heartbeat = (
        [reference(key, number, each) for number, each in enumerate(_listed(data.get(key, "")), 1)]
        for key in _KEYS
    )
    if len(heartbeat) > 1:
        raise FieldError(source, "heartbeat", "give only one")
    return data | {"notify": notify, "heartbeat": "".join(heartbeat)}, urls


def resolve(reference: str, in_memory: Mapping[str, str]) -> list[str]:
    """The URLs that a reference stands for."""
    if reference in in_memory:
        return [in_memory[reference]]
    kind, _, place = reference.partition(":")
    if kind == "env":
        urls, empty = os.environ.get(place, "").split(), f"the variable {place} is not set"
    elif kind == "file":
        lines = [line.strip() for line in read_text(Path(place)).splitlines()]
        urls, empty = [line for line in lines if line and line[0] != "#"], f"{place} holds no URL"
    else:
        key, number, file = place.split(":", 2)
        if not file:
            raise InputError("the URL was given with --set, and is not kept")
        found = _listed(read_toml(Path(file)).get(key, ""))[int(number) - 1 : int(number)]
        urls, empty = [str(url) for url in found], f"{file} no longer holds the URL"
    if not urls:
        raise InputError(empty)
    return urls
