"""An OpenFOAM case, from a label map, a mesh or a study's folder."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..core.checks import Notice, emit, warn_unused
from ..core.errors import InputError
from ..core.progress import Progress, part
from ..core.settings.flow import CaseParams
from ..core.settings.shapes import CfdParams, checked
from ..io.folders.results import claim_folder
from .flow import with_study_labels
from .geometry.shapes import Source
from .geometry.surface import Domain

_AROUND_POINT = 6.0  # Diameters of a label map's vessels, up- and downstream


def case_files(
    source: Source,
    folder: Path,
    domain: Domain,
    parameters: Mapping[str, Any],
    run: bool,
    progress: Progress,
) -> dict[str, Any]:
    """Write the case, solve it on request, and return its report.

    Unless more is said, a head gives its circle of Willis, and a point the sac that lies there.
    """
    shape = {name: value for name, value in parameters.items() if name in CfdParams.declared()}
    checked(CfdParams, shape)
    params = checked(CaseParams, {k: v for k, v in parameters.items() if k not in shape})
    warn_unused(
        {"--heart-rate": "heart_rate" in parameters and not params.pulsatile}, "in steady flow"
    )
    source = with_study_labels(source)
    with claim_folder(folder) as output:
        (vessels, image), names = source.read(progress), source.read_names()

        from ..geometry.lumen import Lumen
        from ..haemodynamics.surface.model import automatic_names, cfd_model
        from .openfoam import write_case

        progress(0, "Finding the vessels of the domain")
        lumen = Lumen(vessels, image, label=source.label)
        names = names or automatic_names(lumen)
        arteries = domain.arteries or ["circle"] * bool(names and not domain.point)
        if domain.point:
            around = _AROUND_POINT * bool(
                lumen.voxels and not arteries and "region_mm" not in shape
            )
            sac = shape["sac"] if "sac" in shape else _is_sac(lumen, domain.point)
            shape = {"diameters": around, "sac": sac} | shape
        share = 0.05 if run else 0.9
        model = cfd_model(
            lumen,
            point=domain.point,
            inlets=domain.inlets,
            arteries=arteries,
            names=names,
            progress=part(progress, 0, share),
            **shape,
        )
        return dict(write_case(model, output, params, run, part(progress, share, 1)).report)


def _is_sac(lumen: Any, point: Sequence[float]) -> bool:
    from ..geometry.aneurysms.measures import measure_aneurysm

    with suppress(InputError):
        return bool(measure_aneurysm(lumen, point))
    emit([Notice("No sac was found at the point, so the wall is one patch.")])
    return False
