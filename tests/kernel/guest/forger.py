"""usage: forger.py signals | replies

Sends forged messages to every connection on the system bus, for test_security.py: either signals
that only paneld or the bus should send, or replies to calls that were made to somebody else.
Prints "sent" once the bus has processed all of them.
"""

import sys

from jeepney import DBusAddress, HeaderFields, Message, message_bus, new_method_return, new_signal
from jeepney.io.blocking import open_dbus_connection

# The object path of the panel "front".
FRONT = "/org/paneld/Paneld1/panel/front"


def forged_key_signals() -> list[Message]:
    """Returns signals that report the key "select", on paneld's interface and on another one."""
    messages = []
    for interface in ("org.paneld.Cog1", "org.example.Other"):
        address = DBusAddress(FRONT, interface=interface)
        for member in ("Key", "RealKey"):
            messages.append(new_signal(address, member, "ssat", ("select", "long", [])))
        details = ("select", "press", list(range(999)), True, 0, False)
        messages.append(new_signal(address, "KeyDetails", "ssatbub", details))
    return messages


def forged_disconnections(names: list[str]) -> list[Message]:
    """Returns a NameOwnerChanged signal for each of `names`, which claims that it left the bus."""
    address = DBusAddress("/org/freedesktop/DBus", interface="org.freedesktop.DBus")
    return [new_signal(address, "NameOwnerChanged", "sss", (name, name, "")) for name in names]


def forged_replies() -> list[Message]:
    """Returns an empty reply to each of the first 19 serial numbers that a connection uses."""
    messages = []
    for serial in range(1, 20):
        call = message_bus.Hello()
        call.header.serial = serial
        messages.append(new_method_return(call))
    return messages


bus = open_dbus_connection("SYSTEM")
all_names = bus.send_and_get_reply(message_bus.ListNames()).body[0]
unique_names = [name for name in all_names if name[0] == ":"]
# A message without a destination is a broadcast.
for destination in [*unique_names, None]:
    if sys.argv[1] == "signals":
        messages = forged_key_signals()
        if destination:
            messages += forged_disconnections(unique_names)
    else:
        messages = forged_replies()
    for message in messages:
        if destination:
            message.header.fields[HeaderFields.destination] = destination
        bus.send(message)
# The bus answers this call only after it has processed the messages before it.
bus.send_and_get_reply(message_bus.GetId())
print("sent")
