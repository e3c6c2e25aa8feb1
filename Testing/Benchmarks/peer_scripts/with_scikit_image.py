"""scikit-image's ridge filters."""

from jobs import serve
from skimage import filters


def respond(image, brain, ridges, scales, **options):
    return getattr(filters, ridges)(image, scales, black_ridges=False, **options)


if __name__ == "__main__":
    serve(respond)
