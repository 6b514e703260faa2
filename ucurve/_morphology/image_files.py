"""Black-and-white pictures in files, through Pillow."""

from __future__ import annotations

import io
import os
import warnings
from typing import Any, BinaryIO

import numpy as np

from .._utils.checks import require
from .._utils.files import write_atomically
from .arrays import binary_array
from .grey import flattened, white_pixels

MAX_PIXELS = 80_000_000  # an A4 page at 900 dots per inch
# Listed, because some of Pillow's other readers start outside programs.
_READ = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "PPM", "WEBP")
_WRITTEN = {
    ".png": "PNG",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".bmp": "BMP",
    ".gif": "GIF",
    ".pbm": "PPM",
}


class _Refusal(ValueError):
    """Told apart from the ValueErrors that Pillow raises for damaged files."""


def read_image(path: str | os.PathLike[str]) -> np.ndarray:
    """A black-and-white picture as a Boolean array, in which white is True.

    The file may be 1-bit, grey, 16-bit, palette, colour or transparent. A picture
    with more than two shades raises ValueError.
    """
    pillow = require("PIL.Image", "images")
    with open(path, "rb") as file:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pillow.DecompressionBombWarning)
                return _decode(file, pillow)
        except _Refusal as refusal:
            fault = str(refusal)
        except pillow.DecompressionBombError:
            fault = "has too many pixels to unpack safely"
        except pillow.UnidentifiedImageError:
            fault = (
                "is not a PNG, JPEG, TIFF, BMP, GIF, PBM or WebP that Pillow can read"
            )
        except (OSError, ValueError, SyntaxError, EOFError, TypeError) as error:
            fault = f"is damaged: {error}"
    raise ValueError(f"{os.fspath(path)!r} {fault}")


def write_image(path: str | os.PathLike[str], image: Any) -> None:
    """Write a binary array as a 1-bit PNG, TIFF, BMP, GIF or PBM, by the suffix."""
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


def _decode(file: BinaryIO, pillow: Any) -> np.ndarray:
    with pillow.open(file, formats=_READ) as image:
        if image.width * image.height > MAX_PIXELS:
            raise _Refusal(
                f"has too many pixels to unpack safely: {image.width:,} wide and "
                f"{image.height:,} high, and the limit is {MAX_PIXELS:,}"
            )
        lossy = image.format in ("JPEG", "MPO")  # an MPO is a JPEG with previews
        if getattr(image, "is_animated", False) and not lossy:
            raise _Refusal("holds several pictures: save each in a file of its own")
        upright = require("PIL.ImageOps", "images").exif_transpose(image)
    white = white_pixels(*_grey_levels(upright), lossy=lossy)
    if white is None:
        raise _Refusal(
            "is not black and white: it has shades of grey or colour between the "
            "two, so threshold it first"
        )
    return white


def _grey_levels(image: Any) -> tuple[np.ndarray, float]:
    """Each pixel's brightness as a viewer shows it, and that of pure white."""
    if image.mode[0] in "IF":  # Pillow would clip these to 8 bits
        grey = np.asarray(image, np.float32)
        if not np.isfinite(grey).all():
            raise _Refusal("has pixels that are not finite numbers")
        full = 1.0 if image.mode == "F" else 65535.0
        if "transparency" in image.info:
            grey = flattened(grey, grey != image.info["transparency"], full)
        return grey, full
    if "transparency" in image.info or image.mode in ("P", "PA", "LA", "RGBA"):
        image = image.convert("RGBA")
        grey, alpha = np.asarray(image.convert("L")), np.asarray(image.getchannel("A"))
        if alpha.min() < 255:
            grey = flattened(grey, alpha / np.float32(255), 255)
        return grey, 255
    return np.asarray(image.convert("L")), 255
