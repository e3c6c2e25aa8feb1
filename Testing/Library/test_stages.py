import numpy as np
import pytest

from CerebroVascularSegLib import ScanWarning, apply_stage, segment

from ..shapes import two_tubes
from ..variants import dice


def test_each_stage_takes_the_result_of_the_last(phantom):
    tissue = (phantom.brain.array > 0) & (phantom.labels.array == 0)
    scans = [phantom.scan]
    for stage in ("bias", "slabs"):
        scans.append(apply_stage(scans[-1], stage))
    raw, unbiased, even = (np.subtract(*np.percentile(s.array[tissue], [90, 40])) for s in scans)
    assert raw > unbiased > even
    assert np.median(scans[-1].array[tissue]) == pytest.approx(200, rel=0.15)

    mask, cubic = apply_stage(scans[-1], "brain-mask"), apply_stage(scans[-1], "resample")
    assert mask.array[tissue].mean() > 0.99
    assert dice(segment(cubic, brain_mask=mask).labels, phantom.labels) > 0.9
    vesselness = apply_stage(cubic, "vesselness").array
    assert vesselness[phantom.labels.array == 1].mean() > 10 * vesselness[tissue].mean()


def test_a_stage_with_nothing_to_do_says_so():
    scan, truth = two_tubes()
    with pytest.warns(ScanWarning, match="no skull"):
        assert apply_stage(scan, "brain-mask").array.all()
    with pytest.warns(ScanWarning, match="unchanged"):
        assert np.array_equal(apply_stage(truth, "bias").array, truth.array)
