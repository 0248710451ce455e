"""A plan's settings as the fields of a form, from its schema and its file."""

import json
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, time
from typing import Any, Literal

from daq.console.catalogue import Offer
from daq.errors import InputError
from daq.results import Json

#: Only the plan's file gives these: what is run, and the files and addresses that a log calls on.
_FIXED = ("format", "procedure", "notify", "heartbeat", "heartbeat_period")

Kind = Literal["text", "date", "number", "switch", "choice", "list", "rows"]


@dataclass(frozen=True)
class Field:
    path: tuple[str, ...]
    kind: Kind
    #: As the plan's file has it, or None.
    given: Any
    default: Any
    help: str
    schema: Json
    #: Of `rows`, the key that a line without braces stands for.
    main_key: str
    #: Whether its table is left out of the plan once all its fields are empty.
    in_optional_table: bool

    @property
    def key(self) -> str:
        return ".".join(self.path)

    @property
    def label(self) -> str:
        return label_of(self.path[-1])

    @property
    def unit(self) -> str:
        unit = str(self.schema.get("items", self.schema).get("unit", ""))
        return "" if unit == "1" else unit

    @property
    def choices(self) -> list[str]:
        options = [True, False] if self.kind == "switch" else self.schema["enum"]
        return [""] * (self.default is None) + [_text(option) for option in options]

    @property
    def text(self) -> str:
        is_picked = self.kind in ("switch", "choice")
        value = self.default if self.given is None and is_picked else self.given
        if self.kind == "rows":
            return "\n".join(map(self._row_text, value or ()))
        return _text(value)

    @property
    def placeholder(self) -> str:
        if isinstance(self.default, float):
            return f"{self.default:g} {self.unit}".strip()
        return _text(self.default)

    def _row_text(self, row: Any) -> str:
        is_plain = isinstance(row, dict) and list(row) == [self.main_key]
        return _text(row[self.main_key]) if is_plain else inline_toml(row)

    def value_of(self, typed: Any) -> Any:
        """What goes into the plan. None, from an empty field, leaves the setting out."""
        if not isinstance(typed, str):
            return typed
        text = typed.strip()
        if self.kind == "rows":
            return [self._row(line.strip()) for line in text.splitlines() if line.strip()]
        if self.kind == "list":  # a decimal comma is left for the plan's own check to judge
            return [each.strip() for each in re.split(r"(?<!\d),|,(?!\d)|\n", text) if each.strip()]
        if self.kind == "choice":
            return next((each for each in self.schema["enum"] if _text(each) == text), text or None)
        return text or None

    def _row(self, line: str) -> Any:
        if not line.startswith("{") and self.main_key:
            return {self.main_key: line}
        try:
            return tomllib.loads(f"row = {line}")["row"]
        except (ValueError, RecursionError):
            raise InputError(f'{line[:60]!r} is not of the form {{ key = "value" }}') from None


def label_of(key: str) -> str:
    return key.replace("_", " ").capitalize() if len(key) > 1 else key


def _text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return "" if value is None else value if isinstance(value, str) else inline_toml(value)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else inline_toml(key)


def inline_toml(value: Any) -> str:
    """On one line, as `--set` takes it."""
    if isinstance(value, dict):
        pairs = (f"{_key(key)} = {inline_toml(v)}" for key, v in value.items() if v is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(inline_toml, value))}]"
    if isinstance(value, date | time):
        return value.isoformat()
    if value is None:
        raise InputError("a list cannot hold null")
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _resolved(schema: Json, definitions: Json) -> Json:
    """Without references and without null; of several forms, one that is typed as text."""
    if forms := [form for form in schema.get("anyOf", ()) if form.get("type") != "null"]:
        schema = (forms[0] if len(forms) == 1 else {"type": "string"}) | schema
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]] | {"description": ""} | schema
    return schema


def _fields(path: tuple[str, ...], schema: Json, given: Any, definitions: Json) -> Iterator[Field]:
    schema = _resolved(schema, definitions)
    if schema.get("type") == "object" and isinstance(given, dict | None):
        table, each = given or {}, schema.get("additionalProperties")
        members = schema.get("properties") or dict.fromkeys(table, each)
        defaults = schema.get("default") or {}
        for name, member in members.items():
            if isinstance(member, dict):
                member = member | {"in_optional_table": "anyOf" in schema}
                if defaults.get(name) is not None and "unit" not in member:
                    member = member | {"default": defaults[name]}
                yield from _fields((*path, name), member, table.get(name), definitions)
        return
    item = _resolved(schema.get("items", {}), definitions)
    kinds: dict[str, Kind] = {"boolean": "switch", "integer": "number", "number": "number"}
    kinds |= {"array": "rows" if item.get("type") == "object" else "list"}
    kind = kinds.get(schema.get("type", ""), "date" if schema.get("format") == "date" else "text")
    yield Field(
        path,
        "choice" if "enum" in schema else kind,
        given,
        schema.get("default"),
        schema.get("description", "").replace("`", ""),
        schema,
        next(iter(item.get("required", ())), ""),
        schema.get("in_optional_table", False),
    )


def fields_of(offer: Offer) -> dict[str, Field]:
    schema = offer.schema.model_json_schema()
    fields = _fields((), schema, offer.tables, schema.get("$defs", {}))
    return {field.key: field for field in fields if field.path[0] not in _FIXED}


def sections_of(offer: Offer) -> dict[tuple[str, ...], list[Field]]:
    """The fields, by the table that holds them."""
    sections: dict[tuple[str, ...], list[Field]] = {}
    for field in fields_of(offer).values():
        sections.setdefault(field.path[:-1], []).append(field)
    return sections
