"""The files and events that Slicer and its workers exchange. Both are of one release."""

import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .volume import Array, Volume

REQUEST, REPLY = "request.npz", "reply.npz"
COMMAND = "command.json"  # What the launcher is to run
ARGUMENTS = "arguments.npz"  # The command for a worker that was started ahead of it
EVENTS = "CVSEG_EVENTS"  # With this in its environment, a command prints events in place of text.

Event = Literal["progress", "compiling", "refusal", "failure", "report", "done"]
_OPENING = '{"event": "'


def send_event(kind: Event, **fields: Any) -> None:
    """Print one line of JSON."""
    sys.stderr.write(json.dumps({"event": kind, **fields}) + "\n")
    sys.stderr.flush()


def last_event(lines: Sequence[str], kind: Event) -> dict[str, Any] | None:
    """The latest event of a kind in a worker's log, which other programs print into as well."""
    for line in reversed(lines):
        if (start := line.find(f'{_OPENING}{kind}"')) >= 0:
            return json.loads(line[start:])
    return None


def without_events(lines: Sequence[str]) -> list[str]:
    """The rest of a worker's log."""
    return [line for line in lines if not line.startswith(_OPENING)]


def write_message(path: Path, content: Mapping[str, Any]) -> None:
    """Write plain data, with arrays at any depth. The file appears only when it is whole."""
    arrays: dict[str, Any] = {}

    def set_aside(array: Array) -> dict[str, str]:
        arrays[name := f"array{len(arrays)}"] = array
        return {"__array__": name}

    text, scratch = json.dumps(content, default=set_aside), path.with_suffix(".part")
    with scratch.open("wb") as file:
        np.savez(file, text=text, **arrays)
    scratch.replace(path)


def take_message(path: Path) -> dict[str, Any]:
    """Read a message, and delete it."""
    with np.load(path) as file:
        content = json.loads(
            str(file["text"]),
            object_hook=lambda each: file[each["__array__"]] if "__array__" in each else each,
        )
    path.unlink()
    return content


def sparse(array: Array) -> list[Array]:
    """The flat indices and the values of the voxels that are not 0."""
    sites = np.flatnonzero(array != 0)
    return [sites, array.ravel()[sites]]


def dense(shape: tuple[int, ...], sites: Array, values: Array) -> Array:
    """The array that `sparse` was given."""
    array = np.zeros(shape, values.dtype)
    array.ravel()[sites] = values
    return array


def as_message(volume: Volume) -> dict[str, Any]:
    """A volume, for `Volume(**message)`."""
    return {name: getattr(volume, name) for name in ("array", "spacing", "origin", "direction")}
