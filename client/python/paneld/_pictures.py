"""Converts Pillow images and raw bytes to the daemon's format of one grey byte per pixel."""

from __future__ import annotations

from typing import TYPE_CHECKING, Union

from .errors import InvalidArgument

if TYPE_CHECKING:
    from PIL.Image import Image

# What a program may pass as a picture: a Pillow image, or one byte per pixel.
Picture = Union["Image", bytes, bytearray, memoryview]

BLACK = 0
WHITE = 255
# A transparent image whose outline is on average lighter than this shade (0 to 255) would be lost
# on white, so it gets a black backdrop. `panelctl show` uses the same value.
LOST_ON_WHITE_ABOVE = 128
# A transparent image whose outline is on average this shade (0 to 255) or darker would be lost on
# black, so it gets a white backdrop. `panelctl show` uses the same value.
LOST_ON_BLACK_BELOW = 48


def grey_copy(picture: Picture) -> Image | bytes:
    """Returns a copy of `picture` that the caller's later changes cannot affect.

    A bytes-like object becomes `bytes`. An image is rotated according to its EXIF orientation, and
    converted to mode L or LA. Raises InvalidArgument for any other type, and for an image that is
    empty or unreadable.
    """
    if isinstance(picture, (bytes, bytearray, memoryview)):
        return bytes(picture)
    if not hasattr(picture, "convert"):
        raise InvalidArgument(
            f"a {type(picture).__name__} is no picture; give bytes, or PIL.Image.open(FILE)"
        )
    if 0 in picture.size:
        raise InvalidArgument("the picture has no pixels; give it a width and a height")
    try:
        return _to_greyscale(picture)
    except TimeoutError:
        # TimeoutError is an OSError, but it comes from one of the program's signal handlers, and
        # not from the picture.
        raise
    except (OSError, ValueError, SyntaxError) as error:
        raise InvalidArgument(f"the picture cannot be read ({error}); get it again") from error


def _to_greyscale(image: Image) -> Image:
    """Returns an upright 8-bit copy of `image`: in mode LA if it may be transparent, or else L."""
    from PIL import ImageOps

    # Pillow may open a 16-bit file in mode I, and converting that to L would clip it at 255.
    is_16_bit = image.mode.startswith("I;16") or (
        image.mode == "I" and (image.format is not None or image.getextrema()[1] > WHITE)
    )
    if "exif" in image.info:
        image = ImageOps.exif_transpose(image)
    if is_16_bit:
        # Dividing by 257 maps 65535 to 255, and adding 0.5 rounds to the nearest shade.
        return image.convert("I").point(lambda shade: shade * (1 / 257) + 0.5).convert("L")
    if image.mode in ("1", "L", "RGB") and "transparency" not in image.info:
        return image.convert("L")
    return image.convert("RGBA").convert("LA")


def to_pixels(picture: Image | bytes, size: tuple[int, int], background: int) -> bytes:
    """Converts a result of `grey_copy` to exactly `size` (width, height) pixels of one byte each.

    An image is shrunk if it is too large, and centred on the shade `background`, which is BLACK or
    WHITE. Bytes are returned unchanged, but raise InvalidArgument if their length is wrong.
    """
    if isinstance(picture, bytes):
        if len(picture) != size[0] * size[1]:
            raise InvalidArgument(
                f"a picture of {size[0]}x{size[1]} takes {size[0] * size[1]} bytes, "
                f"one a pixel, but this has {len(picture)}"
            )
        return picture
    if picture.size == size and picture.mode == "L":
        return bytes(picture.tobytes())
    from PIL import Image

    shades = picture.convert("LA")
    shades.thumbnail(size)
    backdrop = _backdrop_shade(picture, background)
    # On a dark panel the margins stay black, even if the image itself needs a white backdrop.
    canvas = Image.new("L", size, BLACK if background == BLACK else backdrop)
    left = (size[0] - shades.width) // 2
    top = (size[1] - shades.height) // 2
    canvas.paste(backdrop, (left, top, left + shades.width, top + shades.height))
    canvas.paste(shades.getchannel("L"), (left, top), shades.getchannel("A"))
    return bytes(canvas.tobytes())


def _backdrop_shade(image: Image, background: int) -> int:
    """Returns the shade, BLACK or WHITE, to show through the transparent parts of `image`.

    This is `background`, unless the outline of the image's opaque parts would be lost against it.
    """
    if image.mode != "LA":
        return background
    from PIL import ImageChops, ImageFilter, ImageStat

    alpha = image.getchannel("A")
    # A pixel counts as solid if it has at least half of the image's highest opacity.
    min_opacity = max(1, (alpha.getextrema()[1] + 1) // 2)
    solid = alpha.point(lambda opacity: WHITE if opacity >= min_opacity else BLACK)
    # The outline is the set of solid pixels that have a transparent neighbour.
    outline = ImageChops.subtract(solid, solid.filter(ImageFilter.MinFilter(3)))
    if not outline.getbbox():
        return background
    outline_shade = ImageStat.Stat(image.getchannel("L"), outline).mean[0]
    threshold = LOST_ON_WHITE_ABOVE if background == WHITE else LOST_ON_BLACK_BELOW
    return BLACK if outline_shade > threshold else WHITE
