"""TubeTK's ridge traversal, from the brightest points down."""

import itk
import numpy as np
from itk import TubeTK
from jobs import serve


def respond(image, brain, blur, share, radius, reach):
    """The brightness within `reach` voxels of its centrelines, for a threshold to place walls."""
    maths = TubeTK.ImageMath.New(itk.image_from_array(100 * image))
    maths.Blur(blur)
    smooth = maths.GetOutput()
    values = itk.array_from_image(smooth)
    tracer = TubeTK.SegmentTubes.New(Input=smooth)
    tracer.SetMinCurvature(0)
    tracer.SetMinRoundness(0.02)
    tracer.SetMinRidgeness(0.5)
    tracer.SetMinLevelness(0)
    tracer.SetMinLength(20)
    tracer.SetOptimizeRadius(False)  # On these scans the fit can hang, or ask for terabytes.
    tracer.SetBorderInIndexSpace(3)
    traced = itk.array_view_from_image(tracer.GetTubeMaskImage())
    bright = brain & (values > np.quantile(values[brain], 1 - share))
    for number, seed in enumerate(_peaks(values, bright), 1):
        if not traced[tuple(seed)]:
            tracer.SetRadiusInObjectSpace(radius)
            tracer.ExtractTubeInObjectSpace(seed[::-1].astype(float).tolist(), number)
    near = traced > 0
    for axis in (0, 1, 2) * reach:
        near = near | np.roll(near, 1, axis) | np.roll(near, -1, axis)
    return image * near


def _peaks(values, allowed):
    """The local maxima, brightest first."""
    sites = np.argwhere(allowed[1:-1, 1:-1, 1:-1]) + 1
    for shift in np.ndindex(3, 3, 3):
        sites = sites[values[tuple(sites.T)] >= values[tuple((sites + shift - 1).T)]]
    return sites[np.argsort(-values[tuple(sites.T)], kind="stable")]


if __name__ == "__main__":
    serve(respond)
