"""cvseg prepare"""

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
    series: Series = None,
    as_json: Json = False,
    quiet: Quiet = False,
    **parameters: Any,
) -> None:
    """Run one stage of preparation alone."""
    with running(quiet) as run:
        from ..workflows.prepare import prepare_files

        options = given(parameters, STAGES)
        record = prepare_files(image, output, series, stage, options, run.progress)
    run.report(as_json, record | {"output": str(output)}, f"Wrote {output}.")
