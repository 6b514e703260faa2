"""One black-and-white picture, in the many ways that files store it."""

import struct
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image

from ucurve.morphology import design_operator, read_image, write_image

PICTURE = np.random.default_rng(0).random((24, 40)) < 0.4


def shades(black, white, dtype=np.uint8):
    return Image.fromarray(np.array([black, white], dtype)[PICTURE.astype(int)])


def palette(*colours):
    image = shades(1, 0)
    image.putpalette(colours)
    return image


def turned():
    image = shades(0, 255).transpose(Image.Transpose.ROTATE_90)
    image.getexif()[0x0112] = 6
    return image, {"exif": image.getexif()}


STORED = {
    "1-bit.png": (Image.fromarray(PICTURE), {}),
    "fax.tif": (Image.fromarray(PICTURE), {"compression": "group4"}),
    "grey.png": (shades(0, 255), {}),
    "faded.bmp": (shades(40, 200), {}),
    "mask.png": (shades(0, 1), {}),
    "mask-1-2.png": (shades(1, 2), {}),
    "mask-254-255.png": (shades(254, 255), {}),
    "mask-in-red.png": (shades((0, 0, 0), (1, 0, 0)), {}),
    "mask-1-2.tif": (shades(1, 2, np.uint16), {}),
    "16-bit.png": (shades(3000, 60000, np.uint16), {}),
    "16-bit-mask.tif": (shades(0, 255, np.uint16), {}),
    "float.tif": (shades(0, 1, np.float32), {}),
    "palette.png": (palette(255, 255, 255, 0, 0, 0), {}),
    "palette-key.gif": (palette(0, 0, 0, 1, 1, 1), {"transparency": 0}),
    "blue-ink.png": (shades((0, 0, 160), (255, 250, 240)), {}),
    "opaque.png": (shades((0, 0, 0, 255), (255, 255, 255, 255)), {}),
    "black-on-nothing.png": (shades((0, 0, 0, 255), (0, 0, 0, 0)), {}),
    "white-on-nothing.png": (shades((255, 0), (255, 255)), {}),
    "noisy.jpg": (shades(0, 255), {"quality": 60}),
    "cmyk.jpg": (shades(0, 255).convert("CMYK"), {}),
    "turned.jpg": turned(),
    "turned.png": turned(),
    "turned.tif": turned(),
}


@pytest.mark.parametrize("name", STORED)
def test_every_form_reads_the_same(tmp_path, name):
    image, options = STORED[name]
    image.save(tmp_path / name, **options)
    assert np.array_equal(read_image(tmp_path / name), PICTURE)


def test_a_transparent_shade_of_16_bits_is_white(tmp_path):
    # Not every version of Pillow writes this chunk, which follows the header.
    shades(7, 0, np.uint16).save(path := tmp_path / "key.png")
    data, chunk = path.read_bytes(), b"tRNS\0\0"
    framed = struct.pack(">I6sI", 2, chunk, zlib.crc32(chunk))
    path.write_bytes(data[:33] + framed + data[33:])
    assert np.array_equal(read_image(path), PICTURE)


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("bigtiff", [False, True])
@pytest.mark.parametrize("white_is_zero", [False, True])
@pytest.mark.parametrize(
    ("dtype", "low", "high"),
    [
        ("u1", 0, 255),
        ("u2", 0, 65535),
        ("u2", 0, 255),
        ("u2", 1, 2),
        ("i2", -1, 1),
        ("u4", 0, 2**32 - 1),
        ("u4", 2**31 - 1, 2**31),
        ("i4", -(2**31), 2**31 - 1),
        ("f4", 0, 1),
        ("f4", 0, 255),
    ],
)
def test_a_tiff_keeps_its_shades(
    tmp_path, dtype, low, high, white_is_zero, bigtiff, compression
):
    tifffile.imwrite(
        tmp_path / "a.tif",
        np.array([low, high], dtype)[(PICTURE ^ white_is_zero).astype(int)],
        photometric="miniswhite" if white_is_zero else "minisblack",
        bigtiff=bigtiff,
        compression=compression,
    )
    assert np.array_equal(read_image(tmp_path / "a.tif"), PICTURE)


def test_rarer_tiffs(tmp_path):
    path, ink = tmp_path / "a.tif", np.where(PICTURE, 0, 65535).astype("u2")
    tifffile.imwrite(path, ink, photometric="miniswhite", byteorder=">")
    assert np.array_equal(read_image(path), PICTURE)
    tifffile.imwrite(path, 0 * ink, photometric="miniswhite")
    assert read_image(path).all()
    tifffile.imwrite(path, np.where(PICTURE, 1, -1).astype("i1"))
    assert np.array_equal(read_image(path), PICTURE)


def deep_colour(path, white):
    """The picture in three channels of 16 bits, which Pillow cannot write."""
    pixels = np.repeat(PICTURE[..., None] * white, 3, axis=2).astype(">u2")
    height, width = PICTURE.shape
    if path.suffix == ".tif":
        tifffile.imwrite(path, pixels, photometric="rgb")
    elif path.suffix == ".ppm":
        path.write_bytes(b"P6 %d %d 65535\n" % (width, height) + pixels.tobytes())
    else:
        chunks = (
            b"IHDR" + struct.pack(">IIBB3x", width, height, 16, 2),
            b"IDAT" + zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels)),
            b"IEND",
        )
        framed = (
            struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c))
            for c in chunks
        )
        path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(framed))
    return path


@pytest.mark.parametrize(
    ("name", "faint"), [("a.png", 255), ("a.png", 1), ("a.tif", 255), ("a.ppm", 1)]
)
def test_a_mask_in_deep_colour_is_never_taken_for_black(tmp_path, name, faint):
    assert np.array_equal(read_image(deep_colour(tmp_path / name, 65535)), PICTURE)
    with pytest.raises(ValueError, match="channels of 16 bits"):
        read_image(deep_colour(tmp_path / name, faint))


def test_small_values_are_not_taken_for_black(tmp_path):
    path, smoothed = tmp_path / "a.png", PICTURE * np.uint16(255)
    smoothed[0] = np.where(PICTURE[0], 230, 20)
    Image.fromarray(smoothed).save(path)
    assert np.array_equal(read_image(path), PICTURE)
    labels, photograph = np.arange(3, dtype="u1"), np.arange(4000, dtype="u2")
    for values in (labels, labels.astype("u2"), photograph):
        Image.fromarray(np.array([values] * 4)).save(path)
        with pytest.raises(ValueError, match="more than two shades"):
            read_image(path)


@pytest.mark.filterwarnings("ignore:.*(EXIF|Truncated)")
@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.webp"])
def test_exif_cut_short_gives_the_picture_or_a_refusal(tmp_path, name):
    exif = Image.Exif()
    exif.update({0x010F: "a maker of scanners", 0x0112: 1})
    whole = exif.tobytes()
    for length in range(6, len(whole)):
        shades(0, 255).save(tmp_path / name, exif=whole[:length], lossless=True)
        try:
            assert np.array_equal(read_image(tmp_path / name), PICTURE)
        except ValueError as error:
            assert f"{name}' is " in str(error)


@pytest.mark.parametrize(
    ("low", "high", "white"), [(0, 0, 0), (0, 5, 0), (250, 255, 1)]
)
def test_a_blank_page_is_one_shade(tmp_path, low, high, white):
    shades(low, high).save(tmp_path / "blank.jpg")
    assert (read_image(tmp_path / "blank.jpg") == white).all()


@pytest.mark.parametrize("suffix", ["png", "TIF", "bmp", "gif", "pbm"])
def test_writing_keeps_every_pixel(tmp_path, suffix):
    write_image(tmp_path / f"out.{suffix}", PICTURE * 255)
    assert np.array_equal(read_image(tmp_path / f"out.{suffix}"), PICTURE)


def test_jpeg_is_not_written(tmp_path):
    with pytest.raises(ValueError, match=r"must end in one of \.png"):
        write_image(tmp_path / "out.jpg", PICTURE)


@pytest.mark.parametrize(
    "values",
    [range(256), range(100, 140), range(20), [128], [0] * 250 + [120, 130, 255]],
    ids=["ramp", "dull", "dark", "flat", "stars"],
)
def test_grey_pictures_are_refused(tmp_path, values):
    Image.fromarray(np.array([values] * 4, np.uint8)).save(tmp_path / "grey.png")
    with pytest.raises(ValueError, match=r"grey\.png' is not black and white"):
        read_image(tmp_path / "grey.png")


@pytest.mark.parametrize("side", [9_000, 10_000, 100_000])
def test_a_bomb_is_refused_from_its_header(tmp_path, side):
    path = tmp_path / "bomb.png"
    write_image(path, PICTURE)
    data = bytearray(path.read_bytes())
    data[16:24] = struct.pack(">II", side, side)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    path.write_bytes(data)
    with pytest.raises(ValueError, match=r"bomb\.png' has too many pixels"):
        read_image(path)


def test_other_files_are_refused_by_name(tmp_path):
    shades(0, 255).save(
        tmp_path / "pages.tif", append_images=[shades(255, 0)], save_all=True
    )
    (tmp_path / "text.png").write_text("hello")
    write_image(tmp_path / "cut.png", PICTURE)
    (tmp_path / "cut.png").write_bytes((tmp_path / "cut.png").read_bytes()[:90])
    faults = {
        "pages.tif": "holds several",
        "text.png": "is not a",
        "cut.png": "is damaged",
    }
    for name, fault in faults.items():
        with pytest.raises(ValueError, match=f"{name}' {fault}"):
            read_image(tmp_path / name)


def test_an_unequal_pair_is_refused_by_name(tmp_path):
    write_image(tmp_path / "a.png", PICTURE)
    write_image(tmp_path / "b.png", PICTURE.T)
    with pytest.raises(ValueError, match=r"a\.png' is 24 high.*b\.png' is 40 high"):
        design_operator([tmp_path / "a.png"], [tmp_path / "b.png"])
