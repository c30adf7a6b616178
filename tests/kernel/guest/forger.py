"""usage: forger.py signals | replies

Sends each connection of the system bus what only paneld or the bus should. It prints "sent" once
the bus has dealt with all of it.
"""

import sys

from jeepney import DBusAddress, HeaderFields, message_bus, new_method_return, new_signal
from jeepney.io.blocking import open_dbus_connection

FRONT = "/org/paneld/Paneld1/panel/front"

bus = open_dbus_connection("SYSTEM")
names = [name for name in bus.send_and_get_reply(message_bus.ListNames()).body[0] if name[0] == ":"]
for to in [*names, None]:
    messages = []
    if sys.argv[1] == "signals":
        for interface in ("org.paneld.Cog1", "org.example.Other"):
            for member in ("Key", "RealKey"):
                address = DBusAddress(FRONT, interface=interface)
                messages.append(new_signal(address, member, "ssat", ("select", "long", [])))
            details = ("select", "press", list(range(999)), True, 0, False)
            messages.append(new_signal(address, "KeyDetails", "ssatbub", details))
        the_bus = DBusAddress("/org/freedesktop/DBus", interface="org.freedesktop.DBus")
        for name in names if to else []:
            messages.append(new_signal(the_bus, "NameOwnerChanged", "sss", (name, name, "")))
    else:
        for serial in range(1, 20):
            call = message_bus.Hello()
            call.header.serial = serial
            messages.append(new_method_return(call))
    for message in messages:
        if to:
            message.header.fields[HeaderFields.destination] = to
        bus.send(message)
bus.send_and_get_reply(message_bus.GetId())
print("sent")
