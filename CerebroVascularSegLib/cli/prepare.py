"""cvseg prepare"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.settings import STAGES
from .console import running
from .options import Image, Json, Output, Quiet, Series, given, with_parameters


@with_parameters(STAGES)
def prepare(
    image: Image,
    output: Output,
    stage: Annotated[str, typer.Option(metavar="|".join(STAGES), help="Which stage to run.")],
    reference: Annotated[
        Path | None, typer.Option(help="(standardise) The scan whose histogram to match.")
    ] = None,
    series: Series = None,
    as_json: Json = False,
    quiet: Quiet = False,
    **parameters: Any,
) -> None:
    """Run one stage of preparation alone."""
    with running(quiet) as run:
        from ..workflows.prepare import prepare_files

        options = given(parameters, STAGES)
        record = prepare_files(image, output, series, stage, reference, options, run.progress)
    run.report(as_json, record | {"output": str(output)}, f"Wrote {output}.")
