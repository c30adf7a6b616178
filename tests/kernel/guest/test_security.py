"""Tests each row of the table in security.md, by trying what the row forbids.

A test's docstring must be the name of its row, which `test_each_row_has_its_test` checks.
"""

import re
import subprocess
import time
from pathlib import Path
from xml.etree import ElementTree

from case import Case
from front_panel import (
    POLKIT_RULE,
    SHUT_DOWN_KEYS,
    TWO_KEYS,
    install_polkit_rule,
    on_top_line,
    open_login_session,
    start_pages,
    start_shipped_menu,
    tap,
)
from header import set_switch
from service import (
    BUS_NAME,
    COG,
    CONFIG,
    FRAMEBUFFER,
    SETTINGS,
    TFT,
    create_layer,
    noise,
    sh,
    start,
    unit_property,
    wait_until,
)
from uinput import KEY_BRIGHTNESSDOWN, KEY_ENTER, KEY_UP, Device, apply_doctor_udev_rules

import dbus

# A prefix that runs a command as an unprivileged user who is not in the group video.
OUTSIDER = "setpriv --reuid nobody --regid nogroup --clear-groups"
# A prefix that runs a command as an unprivileged user who is in the group video.
MEMBER = "setpriv --reuid nobody --regid video --clear-groups"
# The path of the daemon's root object on D-Bus.
ROOT = "/org/paneld/Paneld1"
# The service and object of the panel "front", as arguments for busctl.
FRONT = f"{BUS_NAME} {ROOT}/panel/front"
# The line of paneld.toml that configures the key that `tap_select` presses.
SELECT = 'keys = { select = "GPIO4" }\n'
PAGES = Path("/etc/paneld/pages.toml")
# A command that connects to the Unix socket whose path is appended to it.
CONNECT = "python3 -c 'import socket, sys; socket.socket(socket.AF_UNIX).connect(sys.argv[1])'"


def tap_select() -> None:
    """Presses and releases the bouncing switch of the key "select"."""
    for action in ("press", "release"):
        set_switch(action, 4, bounces=3)
        time.sleep(0.1)


def python_library_command(script: str) -> str:
    """Unpacks the Python library, and returns a command that imports it and runs `script`."""
    sh("dpkg-deb -x python.deb /run/python")
    path = "PYTHONPATH=/run/python/usr/lib/python3/dist-packages"
    return f"env {path} python3 -uc 'import paneld\n{script}'"


def python_keys_command(arguments: str) -> str:
    """Returns a command that prints each key from the Python library's `keys(arguments)`."""
    return python_library_command(
        f"for key in paneld.open().keys({arguments}): print(key.name, key.action)"
    )


class Security(Case):
    def start_in_background(self, command: str) -> Path:
        """Runs `command` until the end of the test, and returns the file that gets its output."""
        output = Path(sh("mktemp"))
        with output.open("w") as file:
            program = subprocess.Popen(f"exec {command}", shell=True, stdout=file, stderr=file)
        self.addCleanup(program.wait)
        self.addCleanup(program.kill)
        return output

    def start_key_listeners(self, *commands: str) -> list[Path]:
        """Starts each command in the background, and taps "select" until all have reported it.

        Returns the file that holds each command's output.
        """
        outputs = [self.start_in_background(command) for command in commands]

        def all_received_key() -> bool:
            tap_select()
            return all("release" in file.read_text() for file in outputs)

        wait_until("all listeners have reported a key", all_received_key, 30)
        return outputs

    def assert_denied(self, command: str, message: str = "denied") -> None:
        """Asserts that `command` fails, and that its output, in lower case, contains `message`."""
        self.assertIn(message, sh(f"! {command}").lower(), command)

    def run_pages(self, text: str) -> None:
        """Starts paneld-pages with `text` as its pages.toml, until the end of the test."""
        PAGES.write_text(text)
        self.addCleanup(sh, f"systemctl stop paneld-pages; rm {PAGES}")
        sh("systemctl start paneld-pages")

    def test_each_row_has_its_test(self) -> None:
        rows = re.findall(r"^\| (.*?) \|", Path("security.md").read_text(), re.MULTILINE)
        tests = [test.__doc__ for name, test in vars(Security).items() if name.startswith("test_")]
        self.assertEqual({row.strip() for row in rows} - {"Way in"}, set(tests) - {None})

    def test_status(self) -> None:
        """The status"""
        start(COG)
        sh("panelctl text --name door Secret")
        output = sh(f"{OUTSIDER} panelctl status --json")
        self.assertEqual(("door" in output, "Secret" in output), (True, False))
        sh("systemctl stop paneld; systemctl disable paneld")
        self.addCleanup(sh, "systemctl enable paneld")
        sh(f"{OUTSIDER} busctl get-property {FRONT} org.paneld.Panel1 Width", 1)
        self.assertEqual(unit_property("ActiveState"), "inactive")

    def test_calls(self) -> None:
        """Any other call"""
        start(COG)
        xml = ElementTree.parse(f"/usr/share/dbus-1/interfaces/{BUS_NAME}.xml")
        calls = [
            f"{interface.get('name')} {method.get('name')}"
            for interface in xml.iter("interface")
            for method in interface.iter("method")
            if method.get("name") not in ("Statistics", "ListStack")
        ]
        self.assertGreater(len(calls), 20)
        for call in [*calls, "org.paneld.Cog1 OfALaterRelease"]:
            self.assert_denied(f"{OUTSIDER} busctl call {FRONT} {call}")
        self.assert_denied(f"{OUTSIDER} busctl set-property {FRONT} org.paneld.Cog1 Contrast u 9")
        script = f"""from jeepney import *
from jeepney.io.blocking import open_dbus_connection
call = new_method_call(DBusAddress("{ROOT}/panel/front", "{BUS_NAME}"), "Snapshot")
print(open_dbus_connection("SYSTEM").send_and_get_reply(call).header)"""
        self.assertIn("AccessDenied", sh(f"{OUTSIDER} python3 -c '{script}'"), "with no interface")
        sh(f"{MEMBER} busctl call {FRONT} org.paneld.Cog1 Snapshot")

    def test_name(self) -> None:
        """The name"""
        request_name = (
            f"busctl call org.freedesktop.DBus / org.freedesktop.DBus RequestName su {BUS_NAME} 4"
        )
        for user in (OUTSIDER, MEMBER):
            self.assert_denied(f"{user} {request_name}")

    def test_layer(self) -> None:
        """A layer"""
        start(COG)
        bus = dbus.SystemBus(private=True)
        self.addCleanup(bus.close)
        layer = create_layer(bus)
        picture = noise()
        layer.Present(dbus.ByteArray(picture))
        layer_address = f"{BUS_NAME} {layer.object_path} org.paneld.Layer1"
        self.assert_denied(f"{MEMBER} busctl call {layer_address} Destroy")
        self.assert_denied(f"{MEMBER} busctl set-property {layer_address} Visible b false")
        self.assertEqual(sh(f"{OUTSIDER} python3 forger.py signals; sleep 0.5"), "sent")
        self.wait_until_shown(picture)

    def test_hearing(self) -> None:
        """Hearing keys"""
        for table in (COG, TFT):
            start(table, SELECT)
            self.assert_only_members_receive_keys()

    def assert_only_members_receive_keys(self) -> None:
        """Asserts that key signals reach a member of video, but not an outsider who eavesdrops."""
        script = """from jeepney import message_bus
from jeepney.io.blocking import open_dbus_connection
bus = open_dbus_connection("SYSTEM")
for rule in ("type=signal", "eavesdrop=true"): bus.send(message_bus.AddMatch(rule))
while True: print(message := bus.receive(), flush=True)"""
        outsider, member = (
            self.start_in_background(f"{user} python3 -c '{script}'") for user in (OUTSIDER, MEMBER)
        )

        def both_listen() -> bool:
            sh("panelctl off; panelctl on; sleep 0.3")
            return all("State" in file.read_text() for file in (outsider, member))

        wait_until("both listeners have received a signal", both_listen, 30)
        tap_select()
        sh("panelctl press secret; sleep 0.3")
        for word in ("'Key'", "'RealKey'", "'select'", "'secret'"):
            self.assertEqual(
                (word in outsider.read_text(), word in member.read_text()), (False, True), word
            )
        sh(f"{OUTSIDER} panelctl keys", 4)

    def test_forged_keys(self) -> None:
        """Sending a signal"""
        start(COG, SELECT)
        outputs = self.start_key_listeners(
            "panelctl keys", "panelctl keys --real", python_keys_command("")
        )
        for user in (OUTSIDER, MEMBER):
            self.assertEqual(sh(f"{user} python3 forger.py signals"), "sent")
        before = [file.read_text().count("release") for file in outputs]
        tap_select()
        self.assertEqual([file.read_text().count("release") - 1 for file in outputs], before)
        self.assertEqual([file.read_text().count("long") for file in outputs], [0, 0, 0])

    def test_real_keys(self) -> None:
        """A real key"""
        start(COG, SELECT)
        outputs = self.start_key_listeners(
            "panelctl keys", "panelctl keys --real", python_keys_command("real=True")
        )
        sh(f"{MEMBER} panelctl press --long select; sleep 0.3")
        self.assertEqual([file.read_text().count("long") for file in outputs], [1, 0, 0])

    def test_replies(self) -> None:
        """Answering a call"""
        start(COG)
        sh("systemctl kill --signal STOP paneld")
        self.addCleanup(sh, "systemctl kill --signal CONT paneld || true")
        with subprocess.Popen(
            ["busctl", "call", *FRONT.split(), "org.paneld.Cog1", "Clear"]
        ) as call:
            time.sleep(0.3)
            self.assertEqual(sh(f"{OUTSIDER} python3 forger.py replies; sleep 0.3"), "sent")
            is_answered = call.poll() is not None
            sh("systemctl kill --signal CONT paneld")
        self.assertEqual((is_answered, call.returncode), (False, 0))

    def test_large_messages(self) -> None:
        """A large message"""
        start(COG)
        script = f"""from jeepney import *
from jeepney.io.blocking import open_dbus_connection
bus = open_dbus_connection("SYSTEM")
peer, body = DBusAddress("{ROOT}", "{BUS_NAME}", "org.freedesktop.DBus.Peer"), (bytes(3 << 20),)
signal = new_signal(peer, "PostPicture", "ay", body)
signal.header.fields[HeaderFields.destination] = "{BUS_NAME}"
bus.send(signal)
print(bus.send_and_get_reply(new_method_call(peer, "PostPicture", "ay", body)).header)"""
        print_peak_kb = f"awk '/VmHWM/ {{ print $2 }}' /proc/{unit_property('MainPID')}/status"
        before = int(sh(print_peak_kb))
        self.assertIn("LimitsExceeded", sh(f"{OUTSIDER} python3 -c '{script}'"))
        self.assertLess(int(sh(print_peak_kb)) - before, 1000)

    def test_signals(self) -> None:
        """Signals and systemd"""
        start(COG)
        pid = unit_property("MainPID")
        status_text = unit_property("StatusText")
        self.assert_denied(f"{MEMBER} sh -c 'kill -HUP {pid}'", "not permitted")
        stop = f"{MEMBER} systemctl --no-ask-password stop paneld"
        self.assert_denied(stop, "authentication required")
        notify = f"systemd-notify --no-block --pid={pid} --status=forged"
        sh(f"{MEMBER} env NOTIFY_SOCKET=/run/systemd/notify {notify}; sleep 0.3", None)
        self.assertEqual(
            (unit_property("MainPID"), unit_property("StatusText")), (pid, status_text)
        )

    def test_sockets(self) -> None:
        """The reload and save sockets"""
        start(COG)
        for socket in ("/run/paneld/reload.socket", "/run/paneld-save.socket"):
            self.assert_denied(f"{MEMBER} {CONNECT} {socket}")

    def test_simulator(self) -> None:
        """The simulator's socket"""
        start(COG)
        self.addCleanup(sh, "rm -rf /tmp/paneld-0 /run/roots")
        private_directories = "env RUNTIME_DIRECTORY=/run/roots STATE_DIRECTORY=/run/roots"
        self.start_in_background(f"{private_directories} paneld --simulate DOGM128")
        socket = Path("/run/roots/paneld-simulator.socket")
        wait_until("the simulator's socket exists", socket.exists)
        self.assert_denied(f"{MEMBER} {CONNECT} {socket}")
        # Clients must not trust another user's symlink to a socket that root owns. It would pass an
        # ownership check, and its owner could replace it a moment later.
        sh(f"{OUTSIDER} sh -ec 'mkdir /tmp/paneld-0; ln -s {socket} /tmp/paneld-0'")
        for command in ("panelctl status", python_library_command("print(paneld.status())")):
            self.assertIn("MI12864J-G-7", sh(command))

    def test_framebuffer(self) -> None:
        """The framebuffer file"""
        start(COG)
        write = f"dd if=/dev/zero of={FRAMEBUFFER} bs=8192 count=1"
        self.assert_denied(f"{OUTSIDER} {write}")
        self.assert_denied(f"{OUTSIDER} cat {FRAMEBUFFER}")
        sh(f"{MEMBER} {write}")

    def test_other_files(self) -> None:
        """Other files of the daemon"""
        start(COG)
        sh("panelctl text Secret; panelctl contrast 9")
        wait_until("the settings are saved", SETTINGS.exists)
        self.assertIn("/run/paneld/notices/", sh("find /run/paneld -type f"))
        for user, find_test in (
            (MEMBER, "-writable"),
            (OUTSIDER, "-writable -o -type f -readable"),
        ):
            found = sh(f"{user} find /run/paneld /var/lib/paneld {find_test} 2>/dev/null", None)
            self.assertEqual(found, "" if user == OUTSIDER else str(FRAMEBUFFER))

    def test_configuration(self) -> None:
        """The configuration"""
        CONFIG.write_text(COG)
        for user in (MEMBER, "setpriv --reuid paneld --regid video --init-groups"):
            self.assertEqual(sh(f"{user} find /etc/paneld /usr/share/paneld -writable"), "")

    def test_devices(self) -> None:
        """Buses and pins"""
        devices = "/dev/spidev0.0 /dev/i2c-1 /dev/gpiochip0 /sys/class/pwm/pwmchip0/export"
        for user, count in ((MEMBER, 0), ("setpriv --reuid paneld --regid video --init-groups", 4)):
            self.assertEqual(len(sh(f"{user} find {devices} -writable").split()), count)
        self.assertEqual(sh("getent group spi i2c gpio | cut -d: -f4").split(), ["paneld"] * 3)

    def test_source(self) -> None:
        """A source"""
        make_directory = re.findall(
            r"^sudo (install -d .*)", Path("sources.md").read_text(), re.MULTILINE
        )[0]
        directory = make_directory.split()[-1]
        self.assert_denied(f"{OUTSIDER} mkdir {directory}")
        sh(f"USER=root; {make_directory}")
        self.addCleanup(sh, f"rm -r {directory}")
        self.assert_denied(f"{MEMBER} touch {directory}/Xvfb_screen0")

    def test_commands(self) -> None:
        """A command in `pages.toml`"""
        start(COG)
        list_writable = "find / -path /proc -prune -o -type d -writable -print -prune"
        script = f"exec >/dev/shm/seen; id -un; ls /dev/i2c-* /dev/spidev*; {list_writable}; touch /tmp/own; echo end"
        command = f'command = ["sh", "-c", "{script}"], timeout = 60, every = 900'
        self.run_pages(f'values.a = {{ {command} }}\npage = [{{ rows = ["{{a}}"] }}]')
        report = Path("/dev/shm/seen")
        wait_until(
            "the command has run", lambda: report.exists() and "end" in report.read_text(), 60
        )
        expected = {
            "paneld-pages",
            "/dev/mqueue",
            "/dev/shm",
            "/run/lock",
            "/tmp",
            "/var/tmp",
            "end",
        }
        self.assertEqual(
            (set(report.read_text().split()), Path("/tmp/own").exists()), (expected, False)
        )

    def test_values_and_pictures(self) -> None:
        """A value or a picture"""
        start(COG)
        self.addCleanup(sh, "rm /dev/shm/value /run/lock/picture.svg")
        value = "\\$(panelctl text --name ran Hi) {host}"
        sh(
            f"{OUTSIDER} sh -ec 'echo \"{value}\" >/dev/shm/value; cp large-pattern.svg /run/lock/picture.svg'"
        )
        rows = '["{a}", { picture = "/run/lock/picture.svg" }]'
        self.run_pages(f'values.a = {{ file = "/dev/shm/value" }}\npage = [{{ rows = {rows} }}]')
        log = f"journalctl --sync; journalctl -u paneld-pages --since @{self.start_time:.6f}"
        wait_until("the picture is refused", lambda: "the SVG is too large" in sh(log), 30)
        self.assertEqual(
            sh("systemctl show -P NRestarts,ActiveState paneld-pages").split(), ["0", "active"]
        )
        self.assertRegex(sh("panelctl status"), "on top: the layer of panelctl pages")

    def test_run(self) -> None:
        """A program under `run`"""
        start(COG)
        sh("install -m 4755 /usr/bin/id /usr/local/bin/id-as-root")
        self.addCleanup(sh, "rm /usr/local/bin/id-as-root")
        self.assertEqual(sh(f"{MEMBER} id-as-root -u"), "0")
        self.assertEqual(sh(f"{MEMBER} panelctl run -- id-as-root -u 2>/dev/null"), "65534")
        run = "panelctl run --as SSD1306-128x64 --"
        for command in (f"{MEMBER} {run}", f"{run} {OUTSIDER}"):
            sh(f"{command} i2cset -y 1 0x3c 0 0xaf")
            self.assert_denied(f"{command} i2cset -y 1 0x54 0 0", "write failed")
        # Opening a file with O_PATH needs no permission, so it must not give access to the bus.
        script = 'import fcntl, os; bus = os.dup2(os.open("/run/bus", os.O_PATH), 999)'
        script += "; fcntl.ioctl(bus, 0x0703, 0x54); os.write(bus, bytes(1))"
        self.assert_denied(
            f"{{ ln -sf /dev/i2c-1 /run/bus; {run} {OUTSIDER} python3 -c '{script}'; }}"
        )
        sh(f"{run} setpriv --reuid nobody --regid i2c --clear-groups i2cset -y 1 0x54 0 0")

    def test_reading_a_device(self) -> None:
        """Reading an input device"""
        named, keyboard = (
            self.unplug_after_test(Device(name, range(1, 110))) for name in ("Pad", "Pad 2")
        )
        start(TFT, 'input = ["Pad"]')
        as_daemon = "setpriv --reuid paneld --regid video --init-groups"
        self.assert_denied(f"{as_daemon} head -c0 {named.node}")
        self.assertIn("may not read", sh("panelctl status"))
        apply_doctor_udev_rules()
        wait_until("the daemon has opened the device", lambda: "fault" not in sh("panelctl status"))
        self.assert_denied(f"{as_daemon} head -c0 {keyboard.node}")
        self.assert_denied(f"{MEMBER} head -c0 {named.node}")
        enter_sandbox = "echo $$ >/sys/fs/cgroup/system.slice/paneld.service/cgroup.procs"
        self.assert_denied(f"sh -c '{enter_sandbox}; : >{named.node}'", "not permitted")

    def test_typing(self) -> None:
        """Typing on an input device"""
        keyboard = self.unplug_after_test(Device("USB keyboard", range(1, 240)))
        pad = self.unplug_after_test(Device("USB pad", [*range(2, 12), *range(71, 84), KEY_ENTER]))
        CONFIG.write_text(f'{TFT}input = ["USB *"]\nidle_seconds = 2')
        apply_doctor_udev_rules()
        start(CONFIG.read_text())
        signals = self.start_in_background(f"dbus-monitor --system sender={BUS_NAME}")
        self.start_key_listener()
        wait_until("the panel is idle", lambda: "idle" in sh("sleep 0.5; panelctl status"))
        logged = self.journal()
        for key in [*range(2, 12), *range(14, 54), KEY_UP, KEY_BRIGHTNESSDOWN]:
            keyboard.tap(key)
            time.sleep(0.01)
        self.assertEqual((self.new_key_lines(), "led_enable" in self.high_signals()), ([], True))
        self.assertEqual(sh("panelctl brightness"), "90")
        for key in [*range(2, 12), *range(71, 84), KEY_ENTER]:
            pad.tap(key)
            time.sleep(0.01)
        self.assertEqual(self.new_key_lines(), ["select press", "select release"])
        self.assertEqual((signals.read_text().count("member=Key"), self.journal()), (2, logged))

    def test_menus(self) -> None:
        """A menu, or a key's command"""
        start(COG, TWO_KEYS)
        ran = Path("/dev/shm/ran")
        self.addCleanup(sh, f"systemctl stop paneld-pages; rm -f {PAGES} {ran}")
        item, key = (f'["sh", "-c", "echo {word} >>{ran}"]' for word in ("item", "key"))
        menu = f'menu = [{{ text = "a", run = {item} }}]'
        start_pages(f'page = [{{ rows = ["a"] }}]\nkeys.a = {key}\n{menu}')
        sh(f"for key in a select select; do {MEMBER} panelctl press $key; done; sleep 0.3")
        self.assertNotIn("its menu", on_top_line())
        tap("select")
        sh(f"for key in select next; do {MEMBER} panelctl press $key; done")
        self.assertEqual(sh(f"{MEMBER} python3 forger.py signals; sleep 0.3"), "sent")
        self.assertFalse(ran.exists())
        tap("select")
        time.sleep(3)
        tap("next select")
        as_pages_user = "setpriv --reuid paneld-pages --regid video --clear-groups"
        sh(f"panelctl press a; {as_pages_user} panelctl press a; sleep 0.5")
        self.assertEqual(ran.read_text().split(), ["item", "key", "key"])
        self.assertIn("user 65534 is ignored", sh("journalctl --sync; journalctl -u paneld-pages"))

        answer = self.start_in_background("panelctl menu yes no")
        wait_until("the menu is on top", lambda: "panelctl menu" in on_top_line())
        sh(f"{MEMBER} panelctl press select")
        tap("next select")
        self.assertEqual(answer.read_text().splitlines()[1:], ["no"])

    def test_shutting_down(self) -> None:
        """Restart and shut down"""
        start(COG, TWO_KEYS)
        self.addCleanup(sh, f"systemctl stop paneld-pages visitor; rm -f {PAGES} {POLKIT_RULE}")
        open_login_session()
        start_shipped_menu()
        tap(SHUT_DOWN_KEYS)
        log = "journalctl --sync; journalctl -n 9 -u paneld-pages"
        wait_until(
            "the log names the missing rule",
            lambda: "50-paneld-power.rules" in sh(f"sleep 1; {log}"),
            30,
        )
        error_picture = self.current_picture()
        self.assertIn("its menu", on_top_line())

        def logind_answer(user: str, action: str) -> str:
            """Returns what logind's method "Can" + `action` answers to `user`, such as "yes"."""
            logind = "org.freedesktop.login1 /org/freedesktop/login1 org.freedesktop.login1.Manager"
            as_user = f"setpriv --reuid {user} --regid video --clear-groups"
            return sh(f"{as_user} busctl call {logind} Can{action}").split('"')[1]

        install_polkit_rule()
        questions = [
            ("paneld-pages", "PowerOff"),
            ("paneld-pages", "Reboot"),
            ("paneld", "PowerOff"),
        ]
        self.assertEqual(
            [logind_answer(*question) for question in questions], ["yes", "yes", "challenge"]
        )

        # The refusal must have looked the same as a command that fails with this message.
        message = "Not allowed: it needs a polkit rule. See man pages.toml"
        item = f'{{ text = "Shut down", run = ["sh", "-c", "echo {message} >&2; false"] }}'
        start_pages(f'page = [{{ rows = ["a"] }}]\nmenu = [{item}]')
        tap("select select")
        wait_until("the same error is shown", lambda: self.current_picture() == error_picture)
