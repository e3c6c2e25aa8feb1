"""The whole product on a generated head."""

from dataclasses import asdict
from pathlib import Path

from ..core.progress import Progress, part
from ..evaluation.scores import Scores, evaluate
from ..io.folders.ownership import hidden_record
from ..io.folders.results import claim_folder
from ..io.images import write
from ..io.outputs import check_output, write_json
from ..methods.pipeline import segment
from ..reports.picture import write_projections
from ..simulate.phantom import make_phantom
from .analysis.stages import analyse

FILES = ("phantom.nii.gz", "truth.nii.gz", "labels.seg.nrrd", "projections.png", "scores.json")
STUDY = "analysis"


def run_demo(folder: Path, progress: Progress) -> Scores:
    """Generate, analyse and score a head. `folder` gets `FILES`, and the analysis in `STUDY`."""
    for name in FILES:
        check_output(folder / name, suffixes=(name,))
    with claim_folder(folder) as output, output.replacing(hidden_record("demo")) as scratch:
        scan_file, truth_file, labels_file, picture_file, scores_file = (scratch / n for n in FILES)
        phantom = make_phantom(progress=part(progress, 0, 0.2))
        result = segment(phantom.scan, separate=True, progress=part(progress, 0.2, 0.35))
        scores = evaluate(result, phantom.labels, progress=part(progress, 0.35, 0.4))
        study = analyse(phantom.scan, result, progress=part(progress, 0.4, 0.8))
        progress(0.8, "Writing")
        study.write(folder / STUDY)
        write(phantom.scan, scan_file)
        write(phantom.labels, truth_file)
        write(result, labels_file)
        title = f"A generated head and the vessels found in it: Dice {scores.dice:.2f}"
        write_projections(phantom.scan, result.labels, picture_file, title)
        write_json(asdict(scores), scores_file)
    return scores
