"""Learn from one pair of images to outline the shapes in a speckled picture.

It prints:

    9 pixels, optimal
    wrong pixels by erosion: 279
    wrong pixels as learned: 25
"""

import numpy as np
from scipy.ndimage import binary_erosion, gaussian_filter

from ucurve.morphology import design_operator

rng = np.random.default_rng(0)


def pair(size):
    shapes = gaussian_filter(rng.normal(size=(size, size)), 6) > 0
    speckled = shapes ^ (rng.random(shapes.shape) < 0.02)
    return speckled, shapes & ~binary_erosion(shapes)


operator = design_operator(*pair(256), window=(4, 4), cost="bayes")
print(operator.window.sum(), "pixels,", operator.result.status)

unseen, outline = pair(96)
by_rule = unseen & ~binary_erosion(unseen)
print("wrong pixels by erosion:", (by_rule != outline).sum())
print("wrong pixels as learned:", (operator.apply(unseen) != outline).sum())
operator.plot(unseen, outline).savefig("image-operator.png")
