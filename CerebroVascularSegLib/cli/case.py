"""Options of the commands that work on labels."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from ..core.settings import ModalityParams

_LISTS = ("--images", "--labels", "--names")

Labels = Annotated[
    Path, typer.Argument(metavar="LABELS", help="Its labels, from any tool.", readable=False)
]
Original = Annotated[
    Path | None,
    typer.Option(help="The labels before any correction. What differs from them is spared."),
]
_MODALITY = ModalityParams.declared()["modality"]
Modality = Annotated[str, typer.Option(metavar="|".join(_MODALITY.choices), help=_MODALITY.help)]


class ListsCommand(TyperCommand):
    """Lets several files follow one option, as a shell's wildcard gives them."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Repeat the option before each further file."""
        spread: list[str] = []
        option = ""
        for argument in args:
            if argument.startswith("-"):
                option = argument.partition("=")[0]
            elif option in _LISTS and spread[-1] != option:
                spread.append(option)
            spread.append(argument)
        return super().parse_args(ctx, spread)
