"""Values on triangles, as an image. Matplotlib's own shading widens each triangle, and so gives slivers spikes."""
import numpy as np

from ._element import Array

OVERLAP = 1e-6  # of a pixel, so that rounding leaves none out between two triangles


def whole_numbers(low: Array, high: Array, count: int) -> tuple[Array, Array]:
    """All pairs (k, n) with low[k] <= n <= high[k] and 0 <= n < count."""
    first = np.ceil(low - OVERLAP).clip(0, count).astype(int)
    lengths = np.maximum(0, np.floor(high + OVERLAP).clip(-1, count - 1).astype(int) + 1 - first)
    which = np.repeat(np.arange(len(first)), lengths)
    return which, np.arange(len(which)) + (first + lengths - np.cumsum(lengths))[which]


def between(start: Array, end: Array, axis: int, place: Array) -> Array:
    """The rows on the way from `start` to `end` whose entry `axis` is `place`."""
    length = end[:, axis] - start[:, axis]
    share = np.divide(place - start[:, axis], length, out=np.zeros(len(place)), where=length != 0)
    return np.asarray(start + share.clip(0, 1)[:, None] * (end - start))


def rasterise(points: Array, triangles: Array, values: Array, box: Array, pixels: Array) -> Array:
    """[row, column, component], at the centres of the pixels of a box; NaN where no triangle is.

    The values [point, component] are linear on each triangle. Each row of pixels meets a triangle on its long edge,
    from the lowest corner to the highest, and on one of the two others.
    """
    corners = np.column_stack([(points - box[0]) / (box[1] - box[0]) * pixels - 0.5, values])[triangles]
    corners = np.take_along_axis(corners, np.argsort(corners[..., 1], axis=1)[..., None], 1)
    which, rows = whole_numbers(corners[:, 0, 1], corners[:, 2, 1], pixels[1])
    low, middle, high = np.moveaxis(corners[which], 1, 0)
    one = between(low, high, 1, rows)
    other = between(middle, np.where((rows < middle[:, 1])[:, None], low, high), 1, rows)
    span, columns = whole_numbers(np.minimum(one[:, 0], other[:, 0]), np.maximum(one[:, 0], other[:, 0]), pixels[0])
    image = np.full((pixels[1], pixels[0], values.shape[1]), np.nan)
    image[rows[span], columns] = between(one[span], other[span], 0, columns)[:, 2:]
    return image
