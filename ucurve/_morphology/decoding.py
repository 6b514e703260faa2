"""Deciding which pixels of a stored picture are white. Pillow unpacks them."""

from __future__ import annotations

import io
import struct
import warnings
from typing import Any, BinaryIO

import numpy as np

from .._utils.checks import require

MAX_PIXELS = 80_000_000  # an A4 page at 900 dots per inch
# Listed, because some of Pillow's other readers start outside programs.
_READ = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "PPM", "WEBP")

# Pixels of middling grey that are allowed for each pixel of the rarer shade.
_MOST_GREY = 0.1
# Dark values that span fewer levels than this are labels, and not smoothed edges.
_FEWEST_LEVELS = 64
_RED, _GREEN, _BLUE = np.array([0.299, 0.587, 0.114], np.float32)  # in brightness

# TIFF's tags, and the values of them that matter here.
_BITS, _PHOTOMETRIC, _SAMPLE_FORMAT = 258, 262, 339
_WHITE_IS_ZERO, _BLACK_IS_ZERO = 0, 1
_UNSIGNED, _SIGNED = 1, 2
_SHORT = 3


class ImageError(Exception):
    """What is wrong with a file, as the rest of a sentence that starts with it."""


def decode(file: BinaryIO) -> np.ndarray:
    """The picture as a viewer shows it, with True for the lighter of its shades."""
    pillow = require("PIL.Image", "images")
    try:
        if not file.seekable():
            file = io.BytesIO(file.read())
        negative = _negative_of_deep_tiff(file)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pillow.DecompressionBombWarning)
            with pillow.open(negative or file, formats=_READ) as image:
                white = _decode(image)
    except (ImageError, MemoryError):
        raise
    except pillow.DecompressionBombError:
        raise ImageError("has too many pixels to unpack safely") from None
    except pillow.UnidentifiedImageError:
        raise ImageError(
            "is not a PNG, JPEG, TIFF, BMP, GIF, PBM or WebP that Pillow can read"
        ) from None
    except Exception as error:  # Pillow has no one kind of error for damaged files
        raise ImageError(f"is damaged: {error}") from None
    return ~white if negative else white


def _decode(image: Any) -> np.ndarray:
    if image.width * image.height > MAX_PIXELS:
        raise ImageError(
            f"has too many pixels to unpack safely: {image.width:,} wide and "
            f"{image.height:,} high, and the limit is {MAX_PIXELS:,}"
        )
    lossy = image.format in ("JPEG", "MPO")  # an MPO is a JPEG with previews
    if getattr(image, "is_animated", False) and not lossy:
        raise ImageError("holds several pictures: save each in a file of its own")
    coarse = _loses_low_bytes(image)
    upright = require("PIL.ImageOps", "images").exif_transpose(image)
    grey, full = _grey_levels(upright)
    if image.format == "TIFF":
        grey = _with_stored_sign(grey, image.tag_v2)
    white = _white_pixels(grey, full, lossy=lossy)
    if white is None:
        raise ImageError(
            "is not black and white: it has more than two shades of grey or colour, "
            "so threshold it first"
        )
    if coarse and not white.any():
        raise ImageError(
            "has several channels of 16 bits, whose upper 8 are all black. A mask in "
            "the lower 8 cannot be read: save it as grey, or with 8 bits"
        )
    return white


def _grey_levels(image: Any) -> tuple[np.ndarray, float]:
    """Each pixel's brightness as a viewer shows it, and that of pure white."""
    if image.mode[0] in "IF":  # Pillow would clip these to 8 bits
        grey = np.asarray(image)
        if not np.isfinite(grey).all():
            raise ImageError("has pixels that are not finite numbers")
        full = 1.0 if image.mode == "F" else 65535.0
        if "transparency" in image.info:
            grey = _flattened(grey, grey != image.info["transparency"], full)
        return grey, full
    if "transparency" in image.info or image.mode in ("P", "PA", "LA"):
        image = image.convert("RGBA")
    grey = np.asarray(image.convert("L"))
    if image.mode in ("RGB", "RGBA") and grey.min() == grey.max():
        # Rounding may have merged two colours, such as black and (1, 0, 0).
        red, green, blue = (np.asarray(each) for each in image.split()[:3])
        grey = _RED * red + _GREEN * green + _BLUE * blue
    if image.mode == "RGBA":
        alpha = np.asarray(image.getchannel("A"))
        if alpha.min() < 255:
            grey = _flattened(grey, alpha / np.float32(255), 255)
    return grey, 255


def _flattened(grey: np.ndarray, opacity: np.ndarray, full: float) -> np.ndarray:
    """The picture on white paper; on black, if nothing would show on white."""
    visible = grey[opacity > 0.5]
    paper = 0 if visible.size and visible.min() > full * 3 / 4 else full
    return grey * opacity + paper * (1 - opacity)


def _white_pixels(grey: np.ndarray, full: float, *, lossy: bool) -> np.ndarray | None:
    """The lighter of a picture's two shades, or None if it has more than two.

    `full` is the value of pure white. Compression noise and smoothed edges pass.
    """
    least, most = grey.min(), grey.max()
    if least < most and not lossy and ((grey == least) | (grey == most)).all():
        return grey == most  # a mask, however close its two values are
    low, high = float(least), float(most)
    span = high - low
    if span < full / 4:
        faint = span <= full / 16
        if faint and low > full * 3 / 4:
            return np.ones(grey.shape, bool)
        # Without compression to blame, small values are data: labels, or a picture
        # of 8 or 12 bits that is stored in 16.
        if faint and high < full / 4 and (lossy or not span):
            return np.zeros(grey.shape, bool)
        if low > full / 16 or span < _FEWEST_LEVELS:
            return None
    dark = np.count_nonzero(grey < low + span / 4)
    light = np.count_nonzero(grey > high - span / 4)
    if grey.size - dark - light > _MOST_GREY * min(dark, light):
        return None
    return grey > low + span / 2


def _loses_low_bytes(image: Any) -> bool:
    """Whether Pillow will cut 16-bit channels to 8 bits. Ask before it unpacks."""
    if image.mode not in ("RGB", "RGBA", "LA"):
        return False
    if image.format == "TIFF":
        return max(image.tag_v2.get(_BITS, (1,))) > 8
    if image.format not in ("PNG", "PPM"):
        return False
    # The decoder is given the layout of a pixel, or for PPM also the largest value.
    given = image.tile[0][3]
    parts = given if isinstance(given, tuple) else (given,)
    return any(";16" in p if isinstance(p, str) else p > 255 for p in parts)


def _with_stored_sign(grey: np.ndarray, tags: Any) -> np.ndarray:
    """Pillow takes every 32-bit integer as signed, and every byte as unsigned."""
    stored = tags.get(_SAMPLE_FORMAT, (_UNSIGNED,)), tags.get(_BITS)
    if stored == ((_UNSIGNED,), (32,)):
        return grey.view(np.uint32)
    return grey.view(np.int8) if stored == ((_SIGNED,), (8,)) else grey


def _negative_of_deep_tiff(file: BinaryIO) -> BinaryIO | None:
    """For a TIFF of over 8 bits in which 0 is white, a copy in which 0 is black.

    Pillow ignores that tag in some such files, and refuses the others.
    """
    try:
        order, shorts = _tiff_shorts(file)
    except (KeyError, struct.error, OSError, OverflowError, ValueError):
        return None  # not a TIFF, or a damaged one, which Pillow will report
    value, place = shorts.get(_PHOTOMETRIC, (None, 0))
    if value != _WHITE_IS_ZERO or shorts.get(_BITS, (1, 0))[0] <= 8:
        return None
    file.seek(0)
    copy = io.BytesIO(file.read())
    copy.seek(place)
    copy.write(struct.pack(f"{order}H", _BLACK_IS_ZERO))
    return copy


def _tiff_shorts(file: BinaryIO) -> tuple[str, dict[int, tuple[int, int]]]:
    """The byte order, and by tag each single 16-bit value and where it is stored."""

    def read(layout: str) -> tuple[Any, ...]:
        return struct.unpack(order + layout, file.read(struct.calcsize(order + layout)))

    order = {b"II": "<", b"MM": ">"}[file.read(2)]
    # The layouts of classic TIFF and of BigTIFF.
    start, count, entry, field = {
        42: ("I", "H", "HHIH2x", 4),
        43: ("4xQ", "Q", "HHQH6x", 8),
    }[read("H")[0]]
    file.seek(read(start)[0])
    shorts = {}
    for _ in range(min(read(count)[0], _PHOTOMETRIC)):  # tags ascend
        tag, kind, values, first = read(entry)
        if (kind, values) == (_SHORT, 1):
            shorts[tag] = first, file.tell() - field
    return order, shorts
