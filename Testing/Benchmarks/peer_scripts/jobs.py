"""What the peers' scripts share. They run in other environments, and need only numpy from here."""

import json
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np


def serve(respond: Callable[..., np.ndarray]) -> None:
    """Save `respond(image, brain, voxel_mm, **setting)` for each job on the command line."""
    for job in json.loads(sys.argv[1]):
        with np.load(job["scan"]) as scan:
            response = respond(scan["image"], scan["brain"], float(scan["mm"]), **job["setting"])
        np.save(Path(job["response"]), response.astype(np.float32, copy=False))
