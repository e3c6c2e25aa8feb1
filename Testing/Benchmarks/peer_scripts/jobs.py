"""What the peers' scripts share. They run in other environments, and need only numpy from here."""

import json
import sys

import numpy as np


def serve(respond):
    """Save `respond(image, brain, **setting)` for each job on the command line.

    Lengths in a setting are in voxels.
    """
    for job in json.loads(sys.argv[1]):
        with np.load(job["scan"]) as scan:
            response = respond(scan["image"], scan["brain"], **job["setting"])
        np.save(job["response"], response.astype(np.float32, copy=False))
