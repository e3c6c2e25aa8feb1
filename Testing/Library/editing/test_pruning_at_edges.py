"""Pruning at the edge of a scan."""

import numpy as np

from CerebroVascularSegLib import LabelEditor, Volume


def test_pruning_spares_a_wide_vessel_that_the_scans_edge_cuts_lengthwise():
    k, j, i = np.indices((30, 60, 60)) * 0.3
    rising = np.hypot(j - 9, i - 9) < 1.5
    grazing = (np.hypot(k + 1, j - 9) < 2.2) & (i > 4) & (i < 14)
    mask = Volume((rising | grazing).astype(np.uint8), (0.3, 0.3, 0.3))
    editor = LabelEditor(mask.with_array(100 + 300.0 * mask.array), mask)
    assert len(editor.prune(min_length_mm=6).sites) == 0
