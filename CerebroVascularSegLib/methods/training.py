"""From labelled scans to a model."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import NoReturn

import numpy as np

from ..core.checks import check_scan, emit
from ..core.errors import InputError
from ..core.label_maps import AnyLabels, to_label_map
from ..core.label_values import label_values
from ..core.matching import recognise
from ..core.model import Model
from ..core.progress import Progress, part, silent
from ..core.screening.grids import doubt_placement
from ..core.settings import LearnedMethod, training_settings
from ..core.terms import BACKGROUND, IGNORE
from ..core.volume import Array, Volume
from ..preprocess.prepare import prepare
from ..preprocess.resample import mask_on_grid
from .examples import Example
from .registry import method_function

UNDECIDED_LABEL = 255  # In a label map for training: neither vessel nor background.
_MOST_VESSEL = 0.5  # Of a label map. Where 255 fills more, it is what scribbles left undecided.


def train(
    method: LearnedMethod,
    scans: Sequence[Volume],
    labels: Sequence[AnyLabels],
    *,
    background_label: int = 0,
    points: int | None = None,
    modality: str | None = None,
    strip_skull: bool | None = None,
    correct_bias: bool | None = None,
    correct_slabs: bool | None = None,
    standardise: bool | None = None,
    features: str | None = None,
    classifier: str | None = None,
    smoothing: float | None = None,
    edge_power: float | None = None,
    data_power: int | None = None,
    contrast_step: float | None = None,
    progress: Progress = silent,
    **unknown: NoReturn,
) -> Model:
    """Learn a method from scans of one modality and their labels.

    A setting that is None takes its default, given here in brackets.

    Args:
        method: "neural", "active-regions" or "forest". The forest method is covered by US patent
            10,768,259.
        scans: They are fetched one at a time, so the sequence may read them on demand.
        labels: One label map for each scan, on any grid. `background_label` is background, and
            any other non-zero value is vessel. Undecided are all beyond that grid, a segment named
            Ignore, and 255 unless it is the only vessel label.
        background_label: For scribbles: if it is not 0, then 0 is undecided. A segment named
            Background is taken as that label.
        points: Most voxels to train on, shared equally among the scans (600,000 for neural,
            1,000,000 for active-regions, 300,000 for forest).
        modality, strip_skull, correct_bias, correct_slabs: The preparation, as for `segment`.
        standardise: For active-regions: match each histogram to the first scan's (True).
        features: For forest: "patent", or those and the context features ("extended").
        classifier: For forest: "tree", "svm", "network", "autoencoder" or a random ("forest").
        smoothing: For forest: the weight of the GGMRF's neighbours against the voxel (0.3).
        edge_power, data_power: For forest: the GGMRF's beta (1.01) and alpha (2).
        contrast_step: For forest: the step delta, in grey levels out of 256 (1).
        progress: Receives the fraction done and the stage. It may raise `Cancelled`.
        **unknown: Refused, with the names of the settings that the method takes.

    Returns:
        A model for `segment(scan, model=...)`, which `write` stores.

    Raises:
        InputError: A scan, a label map or a setting cannot be used.

    Examples:
        >>> import CerebroVascularSegLib as cvs
        >>> head = cvs.make_phantom(spacing_mm=2)
        >>> model = cvs.train("active-regions", [head.scan], [head.labels])
        >>> cvs.segment(head.scan, model=model).method
        'active-regions'
    """
    options = {
        "points": points,
        "modality": modality,
        "strip_skull": strip_skull,
        "correct_bias": correct_bias,
        "correct_slabs": correct_slabs,
        "standardise": standardise,
        "features": features,
        "classifier": classifier,
        "smoothing": smoothing,
        "edge_power": edge_power,
        "data_power": data_power,
        "contrast_step": contrast_step,
    }
    given = {name: value for name, value in options.items() if value is not None}
    preparation, params = training_settings(method, {**given, **unknown})
    if not len(scans) or len(scans) != len(labels):
        raise InputError(
            f"Training needs one label map for each scan, but got {len(labels)} for {len(scans)}."
        )

    sizes_mm = []

    def examples() -> Iterator[Example]:
        for index in range(len(scans)):
            progress(0.6 * index / len(scans), f"Learning from scan {index + 1} of {len(scans)}")
            scan = check_scan(scans[index])
            sizes_mm.append(scan.voxel_mm3 ** (1 / 3))
            classes = _training_labels(labels[index], scan, background_label, index + 1)
            prepared = prepare(scan, preparation, None, silent)
            share = max(asdict(params)["points"] // len(scans), 1)
            yield Example(prepared, np.ascontiguousarray(prepared.frame.take(classes)), share)

    arrays = method_function(method, "train")(examples(), params, part(progress, 0.6, 1))
    learned = {name: getattr(params, name) for name, p in params.declared().items() if p.learned}
    training = {
        "scans": len(scans),
        "voxel_mm": [min(sizes_mm), max(sizes_mm)],
        "preparation": asdict(preparation),
    }
    return Model(method=method, parameters=learned, training=training, arrays=arrays)


def _training_labels(labels: AnyLabels, scan: Volume, background_label: int, number: int) -> Array:
    """On the scan's grid: 1 for vessel, -1 for background, 0 for undecided."""
    given = to_label_map(labels, f"Label map {number}")
    values = given.labels.array
    ignored = [term.label for term in given.terms if recognise(term) == IGNORE]
    scribbled = (term.label for term in given.terms if recognise(term) == BACKGROUND)
    background_label = background_label or next(scribbled, 0)
    vessels = set(label_values(values)) - {background_label, *ignored}
    if vessels != {UNDECIDED_LABEL} or np.mean(values == UNDECIDED_LABEL) > _MOST_VESSEL:
        vessels.discard(UNDECIDED_LABEL)  # It is no mask of 0 and 255.
    emit(doubt_placement(given.labels, scan))
    is_vessel = mask_on_grid(given.labels.with_array(np.isin(values, list(vessels))), scan)
    is_background = mask_on_grid(given.labels.with_array(values == background_label), scan)
    if not is_vessel.any():
        raise InputError(
            f"Label map {number} marks no vessel inside its scan. Vessel is any label but 0, the "
            "background's, and 255, which means undecided."
        )
    return is_vessel.astype(np.int8) - is_background
