"""The worker that Slicer keeps alive. It is no command: the extension runs it as a module."""

import sys
import time
from pathlib import Path

import typer

from ..core.messages import REPLY, REQUEST, send_event, take_message, write_message
from ..workflows.resident import Resident
from .console import running

_POLL_S = 0.01  # Too short to be noticed after a click.


def serve(idle_s: float) -> None:
    """Answer the requests in the working folder, until none has come for `idle_s`."""
    resident, request, last = Resident(), Path(REQUEST), time.monotonic()
    while time.monotonic() - last < idle_s:
        if not request.exists():
            time.sleep(_POLL_S)
            continue
        try:
            with running(quiet=False) as run:
                write_message(Path(REPLY), resident.answer(take_message(request), run.progress))
            run.report(True, {}, "")
            send_event("done", status=0)
        except typer.Exit as refusal:
            send_event("done", status=refusal.exit_code)
        last = time.monotonic()


if __name__ == "__main__":
    serve(float(sys.argv[1]))
