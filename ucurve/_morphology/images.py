"""Binary images as users give them, in arrays or in files, checked and paired."""

from __future__ import annotations

import io
import os
from typing import Any, TypeAlias

import numpy as np

from .._utils.checks import require
from .._utils.files import write_atomically
from .decoding import ImageError, decode

_ImagePair: TypeAlias = tuple[np.ndarray, np.ndarray]

_WRITTEN = {
    ".png": "PNG",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".bmp": "BMP",
    ".gif": "GIF",
    ".pbm": "PPM",
}


def read_image(path: str | os.PathLike[str]) -> np.ndarray:
    """Read a black-and-white picture, or a mask of two values.

    Parameters
    ----------
    path
        A PNG, JPEG, TIFF, BMP, GIF, PBM or WebP file. It may be 1-bit, grey, 16-bit,
        palette, colour or transparent.

    Returns
    -------
    numpy.ndarray
        Booleans, in which the lighter shade is True.

    Raises
    ------
    ValueError
        If the file is damaged, or the picture has more than two shades.

    Examples
    --------
    >>> import os, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_image(os.path.join(folder, "dots.png"), [[0, 255, 0]])
    ...     read_image(os.path.join(folder, "dots.png"))
    array([[False,  True, False]])
    """
    with open(path, "rb") as file:
        try:
            return decode(file)
        except ImageError as fault:
            raise ValueError(f"{os.fspath(path)!r} {fault}") from None


def write_image(path: str | os.PathLike[str], image: Any) -> None:
    """Write a binary image with one bit for each pixel.

    Parameters
    ----------
    path
        Its suffix chooses among PNG, TIFF, BMP, GIF and PBM.
    image
        A 2-D array of Booleans, or of 0 and one positive value, which is white.

    Examples
    --------
    >>> import os, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_image(os.path.join(folder, "dots.tif"), [[0, 1, 0]])
    ...     os.listdir(folder)
    ['dots.tif']
    """
    kind = written_format(path)
    picture = require("PIL.Image", "images").fromarray(binary_array("image", image))
    data = io.BytesIO()
    picture.save(data, kind)
    write_atomically(path, data.getvalue())


def written_format(path: str | os.PathLike[str]) -> str:
    suffix = os.path.splitext(path)[1].lower()
    if suffix not in _WRITTEN:
        raise ValueError(
            f"{os.fspath(path)!r} must end in one of {', '.join(_WRITTEN)}, "
            "which keep every pixel"
        )
    return _WRITTEN[suffix]


def binary_array(name: str, image: Any) -> np.ndarray:
    """`image` as Booleans, if it holds only 0 and one positive value."""
    try:
        array = np.asarray(image)
    except ValueError:
        raise ValueError(f"{name} has rows of unequal length") from None
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold Booleans or numbers, not {array.dtype}")
    if array.ndim != 2 or array.size == 0:
        raise ValueError(f"{name} must be a 2-D image, but its shape is {array.shape}")
    ones = array > 0
    if (
        array.dtype.kind != "b"
        and not ((array == 0) | ones & (array == array.max())).all()
    ):
        values = np.unique(array)
        raise ValueError(
            f"{name} must hold only 0 and one positive value, but it has "
            f"{len(values):,} values from {values[0]} to {values[-1]}: "
            "threshold it first"
        )
    return ones


def binary_image(name: str, image: Any) -> np.ndarray:
    return read_image(image) if _is_path(image) else binary_array(name, image)


def binary_pair(names: tuple[str, str], first: Any, second: Any) -> _ImagePair:
    """Two images of one size. A file goes by its path, an array by its name."""
    pair = binary_image(names[0], first), binary_image(names[1], second)
    if pair[0].shape != pair[1].shape:
        one, other = (
            f"{repr(os.fspath(given)) if _is_path(given) else name} is "
            f"{image.shape[0]} high and {image.shape[1]} wide"
            for name, given, image in zip(names, (first, second), pair, strict=True)
        )
        raise ValueError(f"a pair must be of one size, but {one}, and {other}")
    return pair


def training_pairs(inputs: Any, outputs: Any) -> list[_ImagePair]:
    inputs, outputs = _listed("inputs", inputs), _listed("outputs", outputs)
    if len(inputs) != len(outputs):
        raise ValueError(
            f"inputs has {len(inputs)} images, but outputs has {len(outputs)}"
        )
    return [
        binary_pair((f"inputs[{i}]", f"outputs[{i}]"), *pair)
        for i, pair in enumerate(zip(inputs, outputs, strict=True))
    ]


def _listed(name: str, images: Any) -> list[Any]:
    if _is_path(images) or getattr(images, "ndim", None) == 2:
        return [images]
    if not np.iterable(images):
        raise TypeError(f"{name} must be a list of images, not {type(images).__name__}")
    images = list(images)
    if not images:
        raise ValueError(f"{name} has no image")
    return images


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)
