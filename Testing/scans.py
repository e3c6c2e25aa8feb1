"""Where the real scans are. They are not in the repository: see docs/benchmarks.md."""

import os
import warnings
from pathlib import Path

from CerebroVascularSegLib import ScanWarning, Volume, read

DATA = Path(os.environ.get("CVSEG_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))

PHILIPS = DATA / "tof-philips-dicom"
ICBM = DATA / "tof-icbm" / "0656.nii.gz"
ICBM_LABEL = DATA / "tof-icbm" / "0656-label.nii.gz"
T1 = DATA / "tof-with-t1" / "t1.nii.gz"
ANEURISK = DATA / "aneurisk"
CT_CONTRAST = DATA / "ct-bone" / "contrast-dicom"
CT_NO_CONTRAST = DATA / "ct-bone" / "no-contrast.nii.gz"
CT_CIRCLE = DATA / "circle-crops" / "cta.mha"
FORMATS = DATA / "formats"
UNLABELLED = {
    "philips": PHILIPS,
    "icbm-0590": DATA / "tof-icbm" / "0590.nii.gz",
    "icbm-0664": DATA / "tof-icbm" / "0664.nii.gz",
    "stripped-mra": DATA / "tof-with-t1" / "mra.nii.gz",
    "3dra": DATA / "3dra" / "aneurysm.nrrd",
    "cta": DATA / "cta" / "avm.nii.gz",
}


def bullitt() -> list[tuple[Path, Path]]:
    """Each Bullitt head and its artery label."""
    folder = DATA / "tof-bullitt"
    return [(path, folder / "labels" / path.name) for path in sorted(folder.glob("images/*"))]


def read_3dra() -> Volume:
    """The rotational angiogram, without the warning that its file has no orientation."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ScanWarning)
        return read(UNLABELLED["3dra"])
