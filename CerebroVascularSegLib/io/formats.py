"""File suffixes, and the shapes that every image format must have."""

from collections.abc import Sequence
from pathlib import Path

from ..core.checks import require_size
from ..core.errors import InputError

NIFTI = (".nii.gz", ".nii")
SEGMENTATION = ".seg.nrrd"
METAIMAGE = (".mha", ".mhd")
WRITABLE = (*NIFTI, SEGMENTATION, ".nrrd", *METAIMAGE)
PAIR = (".hdr", ".hdr.gz")  # Analyze or NIfTI, with the voxels in an .img file.
MGH = (".mgz", ".mgh", ".mgh.gz")
BY_NIBABEL = (*NIFTI, *PAIR, *MGH)
READABLE = (*WRITABLE, ".nhdr", *PAIR, *MGH)
DICOM_SEG = ".dcm"
LABELS = (*WRITABLE, DICOM_SEG)
ALGORITHM_TYPES = ("automatic", "semiautomatic", "manual")  # How a DICOM SEG was made.
NO_ORIENTATION = (
    "{} has no orientation, so it does not say where left and right are. Its axes were taken to "
    "run to the patient's left, back and top, so check the sides."
)
_PAIR_VOXELS = (".img", ".img.gz")


def suffix_of(path: Path) -> str:
    """The image suffix of a file name in lower case, or "" if it has none."""
    return next((suffix for suffix in READABLE if path.name.lower().endswith(suffix)), "")


def header_of(path: Path) -> Path:
    """For the .img file of a pair its header, and any other path as it is."""
    return _companion(path, _PAIR_VOXELS, PAIR) or path


def pair_files(header: Path) -> dict[str, Path]:
    """The "header" and "image" of a pair, and SPM's "mat" if there is one."""
    voxels, matrix = (_companion(header, PAIR, other) for other in (_PAIR_VOXELS, (".mat",)))
    if not voxels:
        raise InputError(f"{header} is a header, and the .img file with its voxels is missing.")
    files = {"header": header, "image": voxels}
    is_spms = matrix and b"\0" in matrix.read_bytes()  # FSL's .mat files are text, and no geometry.
    return files | {"mat": matrix} if matrix and is_spms else files


def _companion(path: Path, own: Sequence[str], wanted: Sequence[str]) -> Path | None:
    """For a file with one of the `own` suffixes, its namesake with one of the `wanted`."""
    stems = (path.name[: -len(suffix)] for suffix in own if path.name.lower().endswith(suffix))
    names = (stem + cased for stem in stems for each in wanted for cased in (each, each.upper()))
    return next((file for name in names if (file := path.with_name(name)).is_file()), None)


def is_seg(path: Path) -> bool:
    """Whether an output's name asks for a DICOM SEG."""
    return path.name.lower().endswith(DICOM_SEG)


def is_zip(path: Path) -> bool:
    """Whether an input is a packed export."""
    return path.suffix.lower() == ".zip" and path.is_file()


def is_dicomdir(path: Path) -> bool:
    """Whether an input is the index of an export, which stands for its folder."""
    return path.name.upper() == "DICOMDIR" and path.is_file()


def holds_series(path: Path) -> bool:
    """Whether an input can hold several DICOM series."""
    return path.is_dir() or is_zip(path) or is_dicomdir(path)


def require_one_volume(path: object, size: Sequence[int], channels: int = 1) -> None:
    """Refuse, from the header alone, anything but one grey 3D volume within the size limit."""
    dimensions = " x ".join(map(str, size))
    if channels > 1:
        raise InputError(
            f"{path} is a colour or multi-channel image ({channels} values per voxel), "
            "but one grey volume is needed."
        )
    if len(size) < 3 or min(size[:3]) < 2:
        raise InputError(f"{path} is a 2D image ({dimensions}), but a 3D volume is needed.")
    if any(extra > 1 for extra in size[3:]):
        raise InputError(
            f"{path} holds several volumes (4D, {dimensions}), but one 3D volume is needed."
        )
    require_size(path, size[:3])


def damage_error(path: object, detail: str) -> InputError:
    """The error to raise for a file whose format is known but whose content cannot be read."""
    return InputError(f"{path} is truncated or damaged: {detail}.")
