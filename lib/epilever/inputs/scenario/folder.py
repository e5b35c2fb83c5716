"""The scenario folder: `scenario.toml` and tidy CSV tables."""

import datetime
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from epilever.common.errors import InputError, choose
from epilever.common.files import StrPath, data_path, whole_folder
from epilever.inputs.scenario import checks, schema
from epilever.inputs.settings import FORMAT_VERSION, read_toml, validated, write_toml
from epilever.inputs.tables import read_table, write_table

MODEL = "age-activity"
MANIFEST = "scenario.toml"
_UNLIMITED = ("inf", "unlimited")


class _Manifest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format_version: int
    model: str = MODEL
    name: str = ""
    currency: str = ""
    start_date: datetime.date | None = None
    assumptions: list[str] = []
    settings: dict[str, Any]
    footfall: dict[str, float] = {}


def bundled_names() -> list[str]:
    """The bundled scenarios of this model."""
    return [
        path.parent.name
        for path in sorted(data_path().glob(f"*/{MANIFEST}"))
        if tomllib.loads(path.read_text(encoding="utf-8")).get("model") == MODEL
    ]


def locate(source: StrPath) -> Path:
    """The folder that `source` names. A user's own folder wins over a bundled name."""
    path = Path(source)
    if path.name == MANIFEST and path.is_file():
        return path.parent
    for folder in (path, data_path(path.name) if path.name == str(source) else path):
        if (folder / MANIFEST).is_file():
            return folder
    try:
        return data_path(choose(str(source), bundled_names(), "scenario"))
    except InputError as error:
        if path.exists():
            raise InputError(f"{path} is not a scenario folder: it has no {MANIFEST}.") from None
        raise InputError(f"{error} Or give the path of a scenario folder.") from None


def read(folder: Path) -> dict[str, Any]:
    """The arguments of `Scenario`."""
    stored = read_toml(folder / MANIFEST)
    if stored.get("model", MODEL) != MODEL:
        raise InputError(
            f"{folder / MANIFEST} is for the model {stored['model']!r}, not {MODEL!r}. "
            f"Give a scenario such as {bundled_names()[0]!r}."
        )
    manifest = validated(_Manifest, stored, str(folder / MANIFEST))
    known = [*schema.Settings.model_fields, "r0"]
    groups = _read_groups(folder / "groups.csv")
    names = checks.names(groups.index, "groups", schema.MAX_GROUPS, str(folder / "groups.csv"))
    return {
        "groups": groups,
        "contacts": _read_contacts(folder / "contacts.csv", names),
        "state": _read_state(folder / "state.csv", names),
        "changes": _read_changes(folder / "changes.csv"),
        "footfall": manifest.footfall,
        "name": manifest.name or folder.resolve().name,
        "currency": manifest.currency,
        "start_date": manifest.start_date,
        "assumptions": manifest.assumptions,
        **{
            choose(key, known, "setting", str(folder / MANIFEST)): value
            for key, value in manifest.settings.items()
        },
    }


def name_the_file(folder: Path, message: str) -> str:
    """Reword a message about one of `Scenario`'s arguments as one about the file behind it."""
    part, _, problem = message.partition(": ")
    if part in ("groups", "contacts", "state", "changes"):
        return f"{folder / part}.csv: {problem}"
    return f"{folder / MANIFEST}: {message}"


def _read_groups(path: Path) -> pd.DataFrame:
    table = read_table(path, ["group", *schema.GROUP_COLUMNS])
    values = {
        column: table.numbers(column, 0, high, counts=column == "population")
        for column, high in schema.GROUP_COLUMNS.items()
    }
    return pd.DataFrame(values, index=table.text("group"))


def _read_contacts(path: Path, groups: tuple[str, ...]) -> dict[str, np.ndarray]:
    table = read_table(path, ["activity", "group", "contact_group", "contacts"])
    position = {group: index for index, group in enumerate(groups)}
    activities = table.categories("activity")
    checks.names(dict.fromkeys(activities), "activities", schema.MAX_ACTIVITIES, str(path))
    matrices = {name: np.full((len(groups),) * 2, np.nan) for name in dict.fromkeys(activities)}
    cells = zip(
        activities,
        table.names("group", groups, "group"),
        table.names("contact_group", groups, "group"),
        table.numbers("contacts", 0, schema.MAX_CONTACTS),
        strict=True,
    )
    for row, (activity, group, other, contacts) in enumerate(cells):
        if not np.isnan(matrices[activity][position[group], position[other]]):
            raise InputError(
                f"{table.where(row)}: {activity!r} contacts of {group!r} with {other!r} are "
                "given twice. Keep one row."
            )
        matrices[activity][position[group], position[other]] = contacts
    # A misspelt activity shows as a nearly empty matrix, so that one is reported first.
    activity = max(matrices, key=lambda name: np.isnan(matrices[name]).sum())
    for g, h in np.argwhere(np.isnan(matrices[activity])):
        raise InputError(
            f"{path}: the matrix of {activity!r} does not match the {len(groups)} groups: it has "
            f"no row for {groups[g]!r} with {groups[h]!r}. Give every pair, with 0 for none. "
            f"The activities found are: {', '.join(matrices)}."
        )
    return matrices


def _read_state(path: Path, groups: tuple[str, ...]) -> pd.DataFrame:
    optional = ["S", "Q"]
    required = [name for name in schema.COMPARTMENTS if name not in optional]
    table = read_table(path, ["group", *required], optional)
    values = {name: table.numbers(name, 0) for name in schema.COMPARTMENTS if name in table}
    return pd.DataFrame(values, index=table.names("group", groups, "group"))


def _read_changes(path: Path) -> list[tuple[float, str, float]]:
    if not path.exists():
        return []
    table = read_table(path, ["day", "setting", "value"], allow_empty=True)
    limited = np.array([text.lower() not in _UNLIMITED for text in table.text("value")], bool)
    values = np.full(len(table), np.inf)
    values[limited] = table.only(limited).numbers("value", 0)
    settings = table.names("setting", schema.CHANGEABLE, "setting")
    return list(zip(table.numbers("day", 0), settings, values, strict=True))


def write(path: StrPath, parts: Mapping[str, Any], settings: schema.Settings) -> None:
    """Write a new folder from the arguments of `Scenario`."""
    labels = {key: parts[key] for key in ("name", "currency", "start_date", "assumptions")}
    manifest = {"format_version": FORMAT_VERSION, "model": MODEL, **labels}
    manifest |= {"settings": settings.model_dump(), "footfall": parts["footfall"]}
    contacts = pd.concat({name: matrix.stack() for name, matrix in parts["contacts"].items()})
    contacts = contacts.rename_axis(["activity", "group", "contact_group"]).rename("contacts")
    with whole_folder(path) as folder:
        write_toml(manifest, folder / MANIFEST)
        write_table(parts["groups"].reset_index(), folder / "groups.csv")
        write_table(contacts.reset_index(), folder / "contacts.csv")
        write_table(parts["state"].reset_index(), folder / "state.csv")
        if parts["changes"]:
            changes = pd.DataFrame(list(parts["changes"]), columns=["day", "setting", "value"])
            write_table(changes, folder / "changes.csv")
