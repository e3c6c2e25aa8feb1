"""Options that several commands share, and options made from parameter declarations."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.errors import InputError
from ..core.parameters import Parameter, Params, flag, numbers

Image = Annotated[
    Path,
    typer.Argument(
        metavar="IMAGE",
        help="A NIfTI, NRRD or MetaImage file, a DICOM file or a DICOM folder.",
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
Series = Annotated[
    str | None, typer.Option(help="Number, description or UID of one series in a DICOM folder.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]
Groups = Mapping[str, type[Params]]
"""Parameters by the method or stage that takes them; under "" are those that all take."""
Command = Callable[..., None]


def declarations(groups: Groups) -> dict[str, tuple[Parameter, list[str]]]:
    """Every parameter, with the names of the groups that take it."""
    found: dict[str, tuple[Parameter, list[str]]] = {}
    for group, params in groups.items():
        for name, declared in params.declared().items():
            found.setdefault(name, (declared, []))[1].extend([group] if group else [])
    return found


def with_parameters(groups: Groups) -> Callable[[Command], Command]:
    """Replace a command's `**parameters` by one option for each declared parameter."""

    def replace(command: Command) -> Command:
        signature = inspect.signature(command)
        fixed = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        added = [_option(name, *details) for name, details in declarations(groups).items()]
        command.__dict__["__signature__"] = signature.replace(parameters=[*fixed, *added])
        command.__annotations__ = {each.name: each.annotation for each in (*fixed, *added)}
        return command

    return replace


def given(parameters: Mapping[str, Any], groups: Groups) -> dict[str, Any]:
    """The parameters that the user set, with lists parsed."""
    known = declarations(groups)
    return {
        name: numbers(value, flag(name)) if isinstance(known[name][0].default, tuple) else value
        for name, value in parameters.items()
        if value is not None
    }


def point(text: str, option: str) -> list[float]:
    """Parse X,Y,Z."""
    coordinates = numbers(text, option)
    if len(coordinates) != 3:
        raise InputError(f"{option} takes a point as X,Y,Z in LPS millimetres, not {text!r}.")
    return coordinates


def _option(name: str, declared: Parameter, groups: list[str]) -> inspect.Parameter:
    kinds: dict[type, Any] = {bool: bool, int: int, str: str, tuple: str}
    kind = kinds.get(type(declared.default), float)
    scope = f"({', '.join(groups)}) " if groups else ""
    option = typer.Option(
        help=f"{scope}{declared.help} Default: {declared.shown_default}.",
        metavar="|".join(declared.choices) or declared.unit.upper() or None,
        show_default=False,
    )
    annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
