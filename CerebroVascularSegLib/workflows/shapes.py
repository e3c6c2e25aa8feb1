"""What the commands on surfaces and measurements share: their inputs and their tables."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core.mesh import Mesh
from ..core.progress import Progress
from ..core.results import PROVENANCE_FORMAT
from ..core.volume import Volume
from ..io.images import read_as
from ..io.meshes import is_mesh, read_mesh
from ..io.outputs import SCRATCH_PREFIX, check_output
from ..io.request import Request
from ..io.spreadsheets import write_rows


@dataclass(frozen=True)
class Source:
    """The file of a label map or a mesh, and for a label map its scan and the label to take."""

    vessels: Path
    image: Path | None = None
    series: str | None = None
    label: int | None = None

    @property
    def files(self) -> list[Path]:
        """What no output may overwrite."""
        return [self.vessels, *filter(None, [self.image])]

    def read(self, progress: Progress) -> tuple[Volume | Mesh, Volume | None]:
        """The vessels and the scan."""
        progress(0, "Reading")
        path, request = self.vessels, Request(on_top=self.label)
        vessels = read_mesh(path) if is_mesh(path) else read_as(path, request)
        return vessels, read_as(self.image, Request(series=self.series)) if self.image else None


def check_folder(folder: Path, names: Iterable[str], inputs: Sequence[Path]) -> None:
    """Refuse, before any work, a folder that cannot take these files."""
    for name in names:
        check_output(folder / name, inputs, (Path(name).suffix,))


@contextmanager
def together(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, whose files go into `folder` only when all are written."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=SCRATCH_PREFIX, dir=folder) as scratch:
        yield Path(scratch)
        for path in Path(scratch).iterdir():
            path.replace(folder / path.name)


def _flat(row: Mapping[str, Any]) -> dict[str, Any]:
    """The row with a column for each coordinate of a point or a direction."""
    cells: dict[str, Any] = {}
    for name, value in row.items():
        if isinstance(value, tuple):
            cells |= {f"{name}_{axis}": part for axis, part in zip("xyz", value, strict=True)}
        else:
            cells[name] = value
    return cells


def write_table(rows: Sequence[Mapping[str, Any]], path: Path) -> None:
    """Write CSV. Its last column holds the format's version."""
    cells = [_flat(row) | {"format_version": PROVENANCE_FORMAT} for row in rows]
    write_rows(path, list(cells[0]) if cells else ["format_version"], cells)
