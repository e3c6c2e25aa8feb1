"""OpenFOAM's dictionary files, from nested Python ones."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...core.version import VERSION

Entries = Mapping[str, Any]
CASE_FORMAT = 1


def write_dictionary(path: Path, entries: Entries, kind: str = "dictionary") -> None:
    """A mapping is a sub-dictionary, a sequence a list, and text is written as it is."""
    header = {"version": "2.0", "format": "ascii", "class": kind, "object": path.name}
    lines = (
        f"// CerebroVascularSeg {VERSION}, case format {CASE_FORMAT}. SI units, LPS axes.",
        *_lines({"FoamFile": header, **entries}),
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes("\n".join([*lines, ""]).encode())


def as_text(value: Any) -> str:
    """One value."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Mapping):
        return f"{{ {' '.join(line.strip() for line in _lines(value))} }}"
    if isinstance(value, list | tuple | np.ndarray):
        return f"({' '.join(map(as_text, value))})"
    return f"{value:.9g}" if isinstance(value, float) else str(value)


def _lines(entries: Entries, indent: str = "") -> Iterator[str]:
    for key, value in entries.items():
        if isinstance(value, Mapping):
            yield from (
                f"{indent}{key}",
                f"{indent}{{",
                *_lines(value, indent + "    "),
                f"{indent}}}",
            )
        else:
            yield f"{indent}{key} {as_text(value)};"
