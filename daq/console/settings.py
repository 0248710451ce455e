"""From what a request asks for to `--set` arguments, with all that it may not ask for refused."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import PurePath
from typing import Any

from daq.console.catalogue import Offer
from daq.console.forms import Field, fields_of, inline_toml
from daq.errors import InputError
from daq.files.schema import FieldError
from daq.results import Json
from daq.run.plans import Plan

_ENDINGS = ("duration", "until")


def _changed(table: Json, field: Field, value: Any, depth: int = 0) -> Json:
    name, levels_below = field.path[depth], len(field.path) - depth - 1
    new = _changed(table.get(name, {}), field, value, depth + 1) if levels_below else value
    if new is None or (new == {} and levels_below == 1 and field.in_optional_table):
        return {key: each for key, each in table.items() if key != name}
    return table | {name: new}


def settings_for(offer: Offer, wishes: Mapping[str, Any]) -> list[str]:
    """Each whole table that differs from the plan's file. Raises FieldError at the wish's key."""
    fields, tables = fields_of(offer), offer.tables
    for key, typed in wishes.items():
        if key not in fields:
            raise FieldError("", key, "this is no setting that the console may change")
        try:
            value = fields[key].value_of(typed)
            inline_toml({key: value}).encode()  # so that what cannot be passed on shows here
        except (InputError, UnicodeError, RecursionError) as error:
            raise FieldError("", key, str(error)) from None
        tables = _changed(tables, fields[key], value)
    keys = [key for key in offer.tables | tables if tables.get(key) != offer.tables.get(key)]
    if not offer.procedure and set(keys) & set(_ENDINGS):
        keys = list(dict.fromkeys([*keys, *_ENDINGS]))  # either one would displace the other
    settings = []
    for key in keys:
        blank = fields[key].default if key in fields else {}
        if key not in tables and blank is None and key not in _ENDINGS:
            raise FieldError("", key, "this cannot be left empty")
        settings.append(f"{key}={inline_toml(tables.get(key, '' if blank is None else blank))}")
    _refuse_new_files(offer, offer.load(settings))
    return settings


def _named_files(value: Any, place: str = "") -> Iterator[tuple[str, str]]:
    """Each path, and each text that would be taken for a journal's path, with its place."""
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _named_files(each, f"{place}.{key}".lstrip("."))
    elif isinstance(value, list | tuple):
        for number, each in enumerate(value, start=1):
            yield from _named_files(each, f"{place}[{number}]")
    elif isinstance(value, PurePath) or re.search(r"\.db$", str(value), re.IGNORECASE):
        yield place, str(value)


def _refuse_new_files(offer: Offer, plan: Plan) -> None:
    def named(plan: Plan) -> dict[str, str]:
        return dict(_named_files(plan.model_dump(exclude=set(Plan.model_fields))))

    on_file: dict[str, str] = {}
    with suppress(InputError):  # a plan that the form is to complete
        on_file = named(offer.load())
    for place, file in named(plan).items():
        if file not in on_file.values():
            raise FieldError("", place, "only the plan's file may name a file; give a run's name")
