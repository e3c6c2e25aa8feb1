"""A review list as JSON, with the fix of each item."""

import json
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.changes import Change, ReviewItem
from ..core.errors import InputError
from ..core.label_maps import pack, unpack
from ..core.volume import Volume, triple
from .json_limits import read_json_text
from .outputs import write_json

REVIEW_FORMAT = 1
_PARTS = {"sites": "<u4", "before": "<u2", "after": "<u2"}


def describe_items(items: Sequence[ReviewItem]) -> list[dict[str, Any]]:
    """The items as plain data, numbered from 1, without their voxels."""
    return [
        {"number": number, "kind": item.kind, "point": item.point, "priority": item.priority}
        | item.fix.counts
        for number, item in enumerate(items, 1)
    ]


def write_review(items: Sequence[ReviewItem], grid: Volume, path: Path) -> None:
    """Write the items that were found in labels on `grid`."""
    entries = [
        entry | {"fix": {part: pack(getattr(item.fix, part), t) for part, t in _PARTS.items()}}
        for entry, item in zip(describe_items(items), items, strict=True)
    ]
    write_json({"review_format": REVIEW_FORMAT, "grid": _corners(grid), "items": entries}, path)


def read_review(path: Path, grid: Volume) -> list[ReviewItem]:
    """Read the items, for labels on `grid`."""
    try:
        record = json.loads(read_json_text(path))
        if record["review_format"] > REVIEW_FORMAT:
            raise InputError(f"{path} comes from a later release; update CerebroVascularSeg.")
        if not np.allclose(record["grid"], _corners(grid), atol=0.01):
            raise InputError(f"{path} was made for labels on another grid; review them again.")
        return [_item(entry, grid) for entry in record["items"]]
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except (ValueError, LookupError, TypeError, zlib.error):
        raise InputError(f"{path} is damaged, or is no list from cvseg review.") from None


def _item(entry: dict[str, Any], grid: Volume) -> ReviewItem:
    parts = [unpack(entry["fix"][part], t, grid.array.size) for part, t in _PARTS.items()]
    sites, before, after = np.array(parts)
    if sites.max(initial=0) >= grid.array.size:
        raise ValueError
    fix = Change("review", sites.astype(np.int64), before, after)
    point = triple(entry["point"])
    return ReviewItem(kind=entry["kind"], point=point, priority=entry["priority"], fix=fix)


def _corners(grid: Volume) -> list[list[float]]:
    """The shape, and four corners in LPS."""
    corners = grid.to_point(np.vstack([np.zeros(3), np.diag(grid.array.shape)]))
    return [list(grid.array.shape), *corners.tolist()]
