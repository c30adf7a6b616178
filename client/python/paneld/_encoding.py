"""Pictures and words as the daemon takes them."""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING, Union

from .errors import InvalidArgument

if TYPE_CHECKING:
    from PIL.Image import Image

Picture = Union["Image", bytes, bytearray, memoryview]


def pixels_of(picture: Picture, size: tuple[int, int], ground: int) -> bytes:
    """A byte each, row by row. An image is centred on the `ground`, and shrunk if it has to be."""
    if isinstance(picture, (bytes, bytearray, memoryview)):
        if len(pixels := bytes(picture)) != size[0] * size[1]:
            raise InvalidArgument(
                f"a picture of {size[0]}x{size[1]} takes {size[0] * size[1]} bytes, "
                f"one a pixel, but this has {len(pixels)}"
            )
        return pixels
    if not hasattr(picture, "convert"):
        raise InvalidArgument(
            f"a {type(picture).__name__} is no picture; give bytes, or PIL.Image.open(FILE)"
        )
    if picture.size == size and picture.mode in ("1", "L", "RGB") and not picture.info:
        return bytes(picture.convert("L").tobytes())
    from PIL import Image

    shades = picture.convert("RGBA").convert("LA")
    shades.thumbnail(size)
    canvas = Image.new("L", size, ground)
    corner = ((size[0] - shades.width) // 2, (size[1] - shades.height) // 2)
    canvas.paste(shades.getchannel("L"), corner, shades.getchannel("A"))
    return bytes(canvas.tobytes())


def sendable(text: object) -> str:
    """A bus disconnects whoever sends it a NUL, or what is not UTF-8."""
    return str(text).replace("\0", "?").encode(errors="replace").decode()


def program_name() -> str:
    """For `panelctl status`."""
    name = sendable(os.path.basename(sys.argv[0]) if sys.argv and sys.argv[0] else "python")
    return name.encode()[:64].decode(errors="ignore")
