"""Options that several commands share, and options made from parameter declarations."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.errors import InputError
from ..core.parameters import Groups, Parameter, flag, numbers
from ..core.screening.grids import check_spacing
from ..core.settings import METHODS
from ..core.volume import Triple

Image = Annotated[
    Path,
    typer.Argument(
        metavar="IMAGE",
        help="A NIfTI, NRRD or MetaImage file, or a DICOM file, folder or zip file.",
        readable=False,
    ),
]
Output = Annotated[
    Path,
    typer.Option(
        "--output",
        "-o",
        help="The suffix picks the format: .nii, .nii.gz, .nrrd, .seg.nrrd, .mha or .mhd.",
        readable=False,
    ),
]
LabelOutput = Annotated[
    Path,
    typer.Option(
        "--output",
        "-o",
        help="The suffix picks the format: .nii, .nii.gz, .nrrd, .seg.nrrd, .mha, .mhd, "
        "or .dcm for a DICOM SEG.",
        readable=False,
    ),
]
Series = Annotated[
    str | None,
    typer.Option(help="Number, description or UID of a DICOM series. Default: the angiogram."),
]
Spacing = Annotated[
    str | None,
    typer.Option(
        metavar="MM|I,J,K",
        help="The true voxel size, for a scan that has lost it, and for its labels and masks.",
    ),
]
Sensitivity = Annotated[
    float, typer.Option(help="From 0, the surest vessels, to 1, all that might be one.")
]
TrainedModel = Annotated[
    Path | None, typer.Option(help="From cvseg train. It brings its method and settings.")
]
T1 = Annotated[
    Path | None, typer.Option(help="A T1 of the same head, to tell arteries from veins by.")
]
ArterySeeds = Annotated[
    list[str] | None, typer.Option(metavar="X,Y,Z", help="This branch is artery. Repeatable.")
]
VeinSeeds = Annotated[
    list[str] | None, typer.Option(metavar="X,Y,Z", help="This branch is vein. Repeatable.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]
PATENT = "The forest method is covered by US patent 10,768,259."
Method = Annotated[str, typer.Option(metavar="|".join(METHODS), help=f"How to segment. {PATENT}")]
Command = Callable[..., None]


def declarations(groups: Groups) -> dict[str, dict[str, Parameter]]:
    """Every parameter, as each group that takes it declares it."""
    found: dict[str, dict[str, Parameter]] = {}
    for group, params in groups.items():
        for name, declared in params.declared().items():
            found.setdefault(name, {})[group] = declared
    return found


def with_parameters(groups: Groups, only_learned: bool = False) -> Callable[[Command], Command]:
    """Replace a command's `**parameters` by one option for each declared parameter."""

    def replace(command: Command) -> Command:
        signature = inspect.signature(command)
        fixed = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        added = [
            _option(name, by_group)
            for name, by_group in declarations(groups).items()
            if not only_learned or "" in by_group or any(p.learned for p in by_group.values())
        ]
        command.__dict__["__signature__"] = signature.replace(parameters=[*fixed, *added])
        command.__annotations__ = {each.name: each.annotation for each in (*fixed, *added)}
        return command

    return replace


def given(parameters: Mapping[str, Any], groups: Groups) -> dict[str, Any]:
    """The parameters that the user set, with lists parsed."""
    lists = {
        name
        for name, by_group in declarations(groups).items()
        if any(isinstance(declared.default, tuple) for declared in by_group.values())
    }
    return {
        name: numbers(value, flag(name)) if name in lists else value
        for name, value in parameters.items()
        if value is not None
    }


def voxel_size(text: str | None) -> Triple | None:
    """Parse --spacing."""
    return None if text is None else check_spacing(numbers(text, "--spacing"))


def points(texts: list[str] | None, option: str) -> list[list[float]]:
    """Parse a repeated X,Y,Z."""
    return [_point(text, option) for text in texts or ()]


def _point(text: str, option: str) -> list[float]:
    coordinates = numbers(text, option)
    if len(coordinates) != 3:
        raise InputError(f"{option} takes a point as X,Y,Z in LPS millimetres, not {text!r}.")
    return coordinates


def _option(name: str, by_group: dict[str, Parameter]) -> inspect.Parameter:
    declared = next(iter(by_group.values()))
    kinds: dict[type, Any] = {bool: bool, int: int, str: str, tuple: str}
    kind = kinds.get(type(declared.default), float)
    scope = "" if "" in by_group else f"({', '.join(by_group)}) "
    defaults = " or ".join(dict.fromkeys(each.shown_default for each in by_group.values()))
    option = typer.Option(
        help=f"{scope}{declared.help} Default: {defaults}.",
        metavar="|".join(declared.choices) or declared.unit.upper() or None,
        show_default=False,
    )
    annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
