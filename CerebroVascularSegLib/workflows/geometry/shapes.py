"""What the commands on surfaces and measurements share: their inputs and their tables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...core.checks import emit, repair_values, warn_unused, with_warnings
from ...core.errors import InputError
from ...core.label_maps import NamedLabels
from ...core.mesh import Mesh
from ...core.progress import Progress
from ...core.results import PROVENANCE_FORMAT
from ...core.screening.grids import doubt_voxel_size
from ...core.volume import Array, Volume
from ...io.folders.results import ResultFolder, claim_folder
from ...io.images import read_as
from ...io.meshes import is_mesh, read_mesh
from ...io.outputs import atomically, check_output
from ...io.records import read_labels, read_vessels
from ...io.request import Request, Spacing
from ...io.spreadsheets import write_rows


@dataclass(frozen=True)
class Source:
    """The files that a command reads.

    Attributes:
        vessels: A label map or a mesh.
        image, series: A label map's scan.
        label: The only value of a label map to take.
        units: A mesh's, as `read_mesh` takes them.
        names: A label map of named arteries.
        spacing: The true voxel size of the label maps and the scan.
    """

    vessels: Path
    image: Path | None = None
    series: str | None = None
    label: int | None = None
    units: str | None = None
    names: Path | None = None
    spacing: Spacing = None

    @property
    def files(self) -> list[Path]:
        """What no output may overwrite."""
        return [self.vessels, *filter(None, [self.image, self.names])]

    def read(self, progress: Progress) -> tuple[NamedLabels | Mesh, Volume | None]:
        """The vessels and the scan."""
        progress(0, "Reading")
        vessels: NamedLabels | Mesh
        warn_unused({"--series": self.series and not self.image}, "without --image")
        if is_mesh(self.vessels):
            if self.spacing is not None:
                raise InputError(f"--spacing is for a label map; give {self.vessels} --units.")
            vessels = read_mesh(self.vessels, units=self.units or "mm")
        elif self.units:
            raise InputError(f"--units is for a mesh, but {self.vessels} has its own voxel size.")
        else:
            vessels = read_vessels(self.vessels, on_top=self.label, spacing=self.spacing)
        if not self.image:
            return vessels, None
        given = read_as(self.image, Request(series=self.series, spacing=self.spacing))
        scan = with_warnings(repair_values(given), doubt_voxel_size(given))
        emit(scan.warnings[len(given.warnings) :])
        return vessels, scan

    def read_names(self) -> NamedLabels | None:
        """The named arteries, if they are in a file of their own."""
        return read_labels(self.names, spacing=self.spacing) if self.names else None


@contextmanager
def output_folder(
    folder: Path | None, names: Iterable[str], inputs: Sequence[Path]
) -> Iterator[ResultFolder | None]:
    """Hold the folder that a command was given, if any, from before its work until it is done."""
    if folder is None:
        yield None
        return
    check_folder(folder, names, inputs)
    with claim_folder(folder) as claimed:
        yield claimed


def check_folder(folder: Path, names: Iterable[str], inputs: Sequence[Path]) -> None:
    """Refuse, before any work, a folder that cannot take these files."""
    for name in names:
        check_output(folder / name, inputs, (Path(name).suffix,))


def write_table(rows: Sequence[Mapping[str, Any]], path: Path, columns: Sequence[str] = ()) -> None:
    """Write CSV, with a column for each coordinate of a point and a last for the format's version.

    `columns` head a table that has no rows.
    """
    cells = [_split_points(row) | {"format_version": PROVENANCE_FORMAT} for row in rows]
    write_rows(path, list(cells[0]) if cells else [*columns, "format_version"], cells)


def write_numbers(columns: Mapping[str, Array], path: Path) -> None:
    """As `write_table` and far faster, for full columns of numbers or truth values."""
    formats = ["%.7g" if column.dtype.kind == "f" else "%s" for column in columns.values()]
    line = ",".join([*formats, f"{PROVENANCE_FORMAT}\r\n"])
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    text = ",".join([*columns, "format_version\r\n"]) + "".join([line % row for row in rows])
    with atomically(path) as scratch:
        scratch.write_bytes(text.encode())


def _split_points(row: Mapping[str, Any]) -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for name, value in row.items():
        if isinstance(value, tuple):
            cells[f"{name}_x"], cells[f"{name}_y"], cells[f"{name}_z"] = value
        else:
            cells[name] = value
    return cells
