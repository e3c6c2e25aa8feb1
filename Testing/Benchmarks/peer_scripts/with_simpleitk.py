"""SimpleITK's objectness, the highest over the scales."""

import numpy as np
import SimpleITK as sitk
from jobs import serve


def respond(image, brain, scales, gamma):
    scan, best = sitk.GetImageFromArray(image), np.zeros_like(image)
    for sigma in scales:
        blurred = sitk.SmoothingRecursiveGaussian(scan, sigma) * sigma**2
        response = sitk.ObjectnessMeasure(blurred, gamma=gamma, scaleObjectnessMeasure=False)
        np.maximum(best, sitk.GetArrayViewFromImage(response), out=best)
    return best


if __name__ == "__main__":
    serve(respond)
