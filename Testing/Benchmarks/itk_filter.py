"""The peer, as a program: print the seconds that ITK's vesselness alone takes on a DICOM folder."""

import sys
import time

import SimpleITK as sitk

SCALES_MM = (0.4, 0.7, 1.2, 2.0)


def main(folder: str) -> None:
    """Reading is left out of the time."""
    image = sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames(folder), sitk.sitkFloat32)
    start = time.perf_counter()
    best = None
    for sigma in SCALES_MM:
        blurred = sitk.SmoothingRecursiveGaussian(image, sigma)
        response = sitk.ObjectnessMeasure(blurred, objectDimension=1, brightObject=True)
        best = response if best is None else sitk.Maximum(best, response)
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main(sys.argv[1])
