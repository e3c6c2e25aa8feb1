"""The limits on any JSON that a user's file can hold."""

import re
from pathlib import Path

import numpy as np

from ..core.errors import InputError

DEEPEST = 100  # Levels of nesting. Ours have under 10, and Python's parser fails near 1,000.
LARGEST_BYTES = 16_000_000  # A review list of 1,000 places has about 1 MB.
_ESCAPE = re.compile(rb"\\.", re.DOTALL)


def read_json_text(path: Path) -> str:
    """A file's text, which is safe to parse.

    Raises:
        InputError: It is too large or too deeply nested.
    """
    _require_small(path.stat().st_size, path)
    return within_limits(path.read_text(encoding="utf-8"), path)


def within_limits(text: str, name: object) -> str:
    """The text, unless parsing it would take too much memory or stack."""
    _require_small(len(text), name)
    if text.count("[") + text.count("{") > DEEPEST:
        codes = np.frombuffer(_ESCAPE.sub(b"", text.encode(errors="replace")), np.uint8)
        codes = codes[~np.logical_xor.accumulate(codes == ord('"'))]
        opens, closes = (np.isin(codes, list(each)).view(np.int8) for each in (b"[{", b"]}"))
        steps = opens - closes
        if steps[steps != 0].cumsum(dtype=np.int32).max(initial=0) > DEEPEST:
            raise InputError(f"{name} is nested more than {DEEPEST} levels deep, so it is damaged.")
    return text


def _require_small(size: int, name: object) -> None:
    if size > LARGEST_BYTES:
        raise InputError(
            f"{name} has {size / 1e6:.0f} MB of JSON, where the limit is {LARGEST_BYTES / 1e6:.0f}."
        )
