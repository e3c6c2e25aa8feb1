"""Files as other programs see them."""

import SimpleITK as sitk

from CerebroVascularSegLib import Volume


def as_itk_reads(path):
    image = sitk.ReadImage(path)
    place = image.GetSpacing(), image.GetOrigin(), image.GetDirection()
    return Volume(sitk.GetArrayFromImage(image), *place)
