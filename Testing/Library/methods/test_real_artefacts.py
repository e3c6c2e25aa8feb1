from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from CerebroVascularSegLib import read, segment
from CerebroVascularSegLib.core.volume import crop

from ...scans import PHILIPS, bullitt


@pytest.mark.real_data
def test_streaks_that_lie_flat_in_the_first_slice_are_no_vessels():
    (image,) = (image for image, _ in bullitt() if "018" in image.name)
    pieces, _ = ndimage.label(segment(read(image)).labels.array, np.ones((3, 3, 3)))
    flat = np.setdiff1d(pieces[0], pieces[1])
    assert np.isin(pieces[0], flat).sum() < 10


@pytest.mark.real_data
@pytest.mark.filterwarnings("ignore:.*slices are missing")
def test_dark_fluid_and_bone_in_a_crop_are_not_taken_for_motion():
    scan = replace(read(PHILIPS), warnings=())
    assert segment(crop(scan, np.s_[58:116, 273:363, 220:310])).warnings == ()
