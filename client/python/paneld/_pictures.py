"""Pictures as the daemon takes them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Union

from .errors import InvalidArgument

if TYPE_CHECKING:
    from PIL.Image import Image

Picture = Union["Image", bytes, bytearray, memoryview]

BLACK, WHITE = 0, 255
# As in `panelctl show`: a shape's outline is lost on white if it is lighter than the first, and on
# black if it is darker than the second.
LOST_ON_WHITE_ABOVE, LOST_ON_BLACK_BELOW = 128, 48


def grey_copy(picture: Picture) -> Image | bytes:
    """One that the program cannot change any more. An image is upright, and of the mode L or LA."""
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
        # As a signal handler of the program's raises it.
        raise
    except (OSError, ValueError, SyntaxError) as error:
        raise InvalidArgument(f"the picture cannot be read ({error}); get it again") from error


def _to_greyscale(image: Image) -> Image:
    from PIL import ImageOps

    # Pillow gives the mode I to a file with 16 bits, and would cut its shades off at 255.
    is_deep = image.mode.startswith("I;16") or (
        image.mode == "I" and (image.format is not None or image.getextrema()[1] > WHITE)
    )
    if "exif" in image.info:
        image = ImageOps.exif_transpose(image)
    if is_deep:
        return image.convert("I").point(lambda shade: shade * (1 / 257) + 0.5).convert("L")
    if image.mode in ("1", "L", "RGB") and "transparency" not in image.info:
        return image.convert("L")
    return image.convert("RGBA").convert("LA")


def to_pixels(picture: Image | bytes, size: tuple[int, int], ground: int) -> bytes:
    """Of a `grey_copy`, a byte each. An image is centred on the `ground`, and shrunk if it has to be."""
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
    behind = _backdrop_shade(picture, ground)
    # A dark panel is not lit beyond the picture for its sake.
    canvas = Image.new("L", size, BLACK if ground == BLACK else behind)
    left, top = (size[0] - shades.width) // 2, (size[1] - shades.height) // 2
    canvas.paste(behind, (left, top, left + shades.width, top + shades.height))
    canvas.paste(shades.getchannel("L"), (left, top), shades.getchannel("A"))
    return bytes(canvas.tobytes())


def _backdrop_shade(image: Image, ground: int) -> int:
    """What shows through where it is transparent: the `ground`, unless that would hide it."""
    if image.mode != "LA":
        return ground
    from PIL import ImageChops, ImageFilter, ImageStat

    alpha = image.getchannel("A")
    least = max(1, (alpha.getextrema()[1] + 1) // 2)
    solid = alpha.point(lambda opacity: WHITE * (opacity >= least))
    outline = ImageChops.subtract(solid, solid.filter(ImageFilter.MinFilter(3)))
    if not outline.getbbox():
        return ground
    shade = ImageStat.Stat(image.getchannel("L"), outline).mean[0]
    return (
        BLACK
        if shade > (LOST_ON_WHITE_ABOVE if ground == WHITE else LOST_ON_BLACK_BELOW)
        else WHITE
    )
