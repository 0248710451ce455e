"""The one reader of TOML files."""

import tomllib
from pathlib import Path
from typing import Any

from daq.errors import InputError
from daq.files.text import read_text


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}") from None
