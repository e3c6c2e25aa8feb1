"""Many files as a sequence that holds none of them, so that a hundred scans fit in memory."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..core.errors import InputError


class OnDemand(Sequence[Any]):
    """Reads a file each time that it is asked for. A missing one is refused at once."""

    def __init__(self, paths: Sequence[Path], reader: Callable[[Path], Any]) -> None:
        for path in paths:
            if not path.exists():
                raise InputError(f"{path} does not exist.")
        self._paths, self._reader = paths, reader

    def __len__(self) -> int:
        return len(self._paths)

    def __getitem__(self, index: Any) -> Any:
        return self._reader(self._paths[index])
