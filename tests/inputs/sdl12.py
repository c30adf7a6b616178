"""Fills the right half of a 128x64 screen through SDL 1.2, and waits for its input to end."""

import ctypes
import sys

VIDEO = 0x20

sdl = ctypes.CDLL("libSDL-1.2.so.0")
sdl.SDL_GetError.restype = ctypes.c_char_p
sdl.SDL_SetVideoMode.restype = ctypes.c_void_p
if sdl.SDL_Init(VIDEO) or not (screen := ctypes.c_void_p(sdl.SDL_SetVideoMode(128, 64, 16, 0))):
    sys.exit(sdl.SDL_GetError())
sdl.SDL_ShowCursor(0)
sdl.SDL_FillRect(screen, (ctypes.c_int16 * 4)(64, 0, 64, 64), 0xFFFF)
sdl.SDL_Flip(screen)
sys.stdin.read()
