import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest

from CerebroVascularSegLib import read, read_labels, write
from CerebroVascularSegLib.core.arteries import NUMBERS
from Testing.heads import draw_head, mask_of
from Testing.shapes import two_tubes

from ..running import cvseg


def test_naming_and_renaming_from_file_to_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mask = mask_of(draw_head(("R-P1",)))
    write(mask, "vessels.nii.gz")
    files = "-o named.seg.nrrd --table rows.csv --diagram circle.svg"
    report = json.loads(cvseg(f"name vessels.nii.gz {files} --json").stdout)
    assert report["variants"]["posterior"] == {"L-Pcom": 1, "L-P1": 1, "R-P1": 0, "R-Pcom": 1}
    assert report["circle"].startswith("Not seen: R-P1. The right PCA is of the fetal type.")
    assert "absent" not in json.dumps(report)
    named = read_labels("named.seg.nrrd")
    assert np.array_equal(named.labels.array > 0, mask.array > 0)
    assert "Left middle cerebral artery, M1" in {term.name for term in named.terms}
    with (tmp_path / "rows.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {row["abbreviation"]: row for row in csv.DictReader(file)}
    assert float(rows["BA"]["diameter_mm"]) == pytest.approx(3.4, abs=0.2)
    titles = {each.text for each in ElementTree.parse("circle.svg").iterfind(".//{*}title")}
    assert {"R-P1: not seen", "L-P1: seen", "R-P2: seen"} <= titles

    renamed = cvseg("name named.seg.nrrd -o renamed.nii.gz --rename=8,3,-5=L-AChA")
    assert renamed.stdout.startswith("Not seen: L-Pcom, R-P1.")
    was_pcom = named.labels.array == NUMBERS["L-Pcom"]
    assert np.array_equal(read("renamed.nii.gz").array == NUMBERS["L-AChA"], was_pcom)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-o named.nii.gz", "do not look like the vessels of a head"),
        ("-o tubes.nii.gz", "tubes.nii.gz"),
        ("-o named.dcm", "--image"),
        ("--keep", "no names yet"),
        ("--rename=1,2,3=BA", "-o"),
        ("-o named.nii.gz --rename=1,2,3", "X,Y,Z=NAME"),
        ("-o named.nii.gz --rename=1,2,3=M9", "No vessel is called"),
        ("--diagram circle.png", ".svg"),
    ],
)
def test_bad_input_is_refused(refused, options, cause):
    write(two_tubes()[1], "tubes.nii.gz")
    refused(f"name tubes.nii.gz {options}", cause)
