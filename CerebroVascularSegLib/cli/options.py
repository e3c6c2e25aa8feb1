"""Options that several commands share, and options made from parameter declarations."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.errors import InputError
from ..core.parameters import Parameter
from ..core.settings import METHODS, PreparationParams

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


def declarations() -> dict[str, tuple[Parameter, list[str]]]:
    """Every parameter, with the methods that take it; none for those of the preparation."""
    found: dict[str, tuple[Parameter, list[str]]] = {
        name: (declared, []) for name, declared in PreparationParams.declared().items()
    }
    for method, params in METHODS.items():
        for name, declared in params.declared().items():
            found.setdefault(name, (declared, []))[1].append(method)
    return found


def with_parameters(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `**parameters` by one option for each declared parameter."""
    signature = inspect.signature(command)
    fixed = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
    added = [_option(name, *details) for name, details in declarations().items()]
    command.__dict__["__signature__"] = signature.replace(parameters=[*fixed, *added])
    command.__annotations__ = {each.name: each.annotation for each in (*fixed, *added)}
    return command


def given(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters that the user set, with lists parsed."""
    known = declarations()
    return {
        name: numbers(value, flag(name)) if isinstance(known[name][0].default, tuple) else value
        for name, value in parameters.items()
        if value is not None
    }


def flag(name: str) -> str:
    """A parameter's name on the command line."""
    return "--" + name.replace("_", "-")


def numbers(text: str, option: str) -> list[float]:
    """Parse numbers that are separated by commas."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{option} takes numbers separated by commas, not {text!r}.") from None


def point(text: str, option: str) -> list[float]:
    """Parse X,Y,Z."""
    coordinates = numbers(text, option)
    if len(coordinates) != 3:
        raise InputError(f"{option} takes a point as X,Y,Z in LPS millimetres, not {text!r}.")
    return coordinates


def shown_default(declared: Parameter) -> str:
    """A default as the user would type it."""
    default = declared.default
    if isinstance(default, bool):
        return "on" if default else "off"
    if isinstance(default, tuple):
        return ",".join(f"{each:g}" for each in default)
    return "estimated" if default is None else str(default)


def _option(name: str, declared: Parameter, methods: list[str]) -> inspect.Parameter:
    kinds: dict[type, Any] = {bool: bool, int: int, str: str, tuple: str}
    kind = kinds.get(type(declared.default), float)
    scope = f"({', '.join(methods)}) " if methods else ""
    option = typer.Option(
        help=f"{scope}{declared.help} Default: {shown_default(declared)}.",
        metavar="|".join(declared.choices) or declared.unit.upper() or None,
        show_default=False,
    )
    annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
