#!/usr/bin/python3
"""A clock in the top right corner of the first COG, over plain D-Bus.

Needs python3-dbus and python3-pil. Usage: clock.py [--session]
"""

import sys
import time

from PIL import Image, ImageDraw

import dbus

NAME = "org.paneld.Paneld1"
WIDTH, HEIGHT = 52, 12


def main() -> None:
    bus = dbus.SessionBus() if "--session" in sys.argv else dbus.SystemBus()
    manager = bus.get_object(NAME, "/org/paneld/Paneld1")
    objects = manager.GetManagedObjects(dbus_interface="org.freedesktop.DBus.ObjectManager")
    cogs = sorted(path for path in objects if "org.paneld.Cog1" in objects[path])
    if not cogs:
        sys.exit("paneld has no COG panel; add one to paneld.toml")

    cog = dbus.Interface(bus.get_object(NAME, cogs[0]), "org.paneld.Cog1")
    right = objects[cogs[0]]["org.paneld.Panel1"]["Width"]
    path = cog.CreateLayer(right - WIDTH, 0, WIDTH, HEIGHT, 10)
    layer = dbus.Interface(bus.get_object(NAME, path), "org.paneld.Layer1")

    while True:
        picture = Image.new("L", (WIDTH, HEIGHT), "black")
        ImageDraw.Draw(picture).text((2, 0), time.strftime("%H:%M:%S"), fill="white")
        layer.Present(picture.tobytes())
        time.sleep(1 - time.time() % 1)


if __name__ == "__main__":
    main()
