"""Measures the installed service, connected to the system bus, and prints a table."""

import json
import os
import statistics
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from grey import grey_noise
from header import Header, set_parameter, set_switch, turn_knob
from oled import Oled
from service import (
    COG,
    CONFIG,
    FRAMEBUFFER,
    GREY,
    OLED,
    TFT,
    create_layer,
    noise,
    sh,
    start,
    status,
    unit,
)
from uinput import (
    BTN_TOUCH,
    EV_KEY,
    INPUT_PROP_DIRECT,
    Device,
    apply_doctor_udev_rules,
    remove_udev_rules,
)

import dbus

FAST = "fps = 60\n"
NO_REPAIR = "repair_seconds = 0\n"


@dataclass
class Usage:
    cpu_ms: float
    other_wakeups: int
    main_wakeups: int
    frames: int
    seconds: float

    def cpu_per_frame(self) -> str:
        return f"{self.cpu_ms / self.frames:.3f} ms"

    def cpu_percent(self) -> str:
        return f"{self.cpu_ms / self.seconds / 10:.3f} %"


def read_schedstat(pid: str) -> tuple[int, int, int]:
    """Nanoseconds of all threads, and how often the main one and the others have run."""
    tasks = Path("/proc", pid, "task").iterdir()
    rows = {task.name: (task / "schedstat").read_text().split() for task in tasks}
    other_wakeups = sum(int(row[2]) for name, row in rows.items() if name != pid)
    return sum(int(row[0]) for row in rows.values()), other_wakeups, int(rows[pid][2])


def measure_usage(seconds: float, tick: Callable[[], object] | None = None, pid: str = "") -> Usage:
    """What all the threads of the daemon, or of `pid`, use, kernel included, while `tick` is called every 5 ms."""
    pid = pid or unit("MainPID")

    def frames() -> int:
        panels = status().values()
        return sum(p.get("statistics", {}).get("frames", 0) for p in panels)

    time.sleep(0.2)
    first_frame = frames()
    time.sleep(0.05)
    before, began = read_schedstat(pid), time.monotonic()
    while time.monotonic() < began + seconds:
        if tick:
            tick()
        time.sleep(0.005 if tick else seconds)
    after, seconds = read_schedstat(pid), time.monotonic() - began
    cpu_ms = (after[0] - before[0]) / 1e6
    return Usage(
        cpu_ms, after[1] - before[1], after[2] - before[2], frames() - first_frame, seconds
    )


def frame_writer(*paths: Path, make_picture: Callable[[], bytes] = noise) -> Callable[[], None]:
    """Each call writes another picture."""
    files = [path.open("r+b", buffering=0) for path in paths]
    pictures = [make_picture() for _ in range(7)]

    def write_frame() -> None:
        pictures.append(pictures.pop(0))
        for file in files:
            os.pwrite(file.fileno(), pictures[0], 0)

    return write_frame


@dataclass
class Latency:
    """From each mark to the next transfer, or other event."""

    mark_ms: float | None = None
    times: list[float] = field(default_factory=list)
    end_kind: str = "spi"

    def feed(self, ms: float, kind: str, fields: list[str]) -> None:
        if kind == "mark":
            self.mark_ms = ms
        elif kind == self.end_kind and self.mark_ms:
            self.times.append(ms - self.mark_ms)
            self.mark_ms = None

    def summary(self) -> str:
        return f"{statistics.median(self.times):.2f} ms, at most {max(self.times):.2f}"


def latency_to_spi(send: Callable[[dbus.ByteArray], object]) -> str:
    latency = Latency()
    header = Header(latency)
    for _ in range(30):
        time.sleep(0.1537)
        picture = dbus.ByteArray(noise())
        header.mark("sending")
        send(picture)
    time.sleep(0.1)
    header.read()
    return latency.summary()


def print_row(what: str, figure: object) -> None:
    print(f"| {what} | {figure} |")


def one_cog() -> None:
    start(COG, FAST)
    print_row("CPU when idle at 60 fps, repairs included", measure_usage(10).cpu_percent())
    busy = measure_usage(5, frame_writer(FRAMEBUFFER))
    print_row("CPU for a fully changed frame", busy.cpu_per_frame())
    print_row("Frames a second, all changed", f"{busy.frames / busy.seconds:.1f}")
    busy = measure_usage(2, frame_writer(FRAMEBUFFER, make_picture=lambda: os.urandom(128 * 64)))
    print_row("CPU for a fully changed frame of greys", busy.cpu_per_frame())
    start(COG, FAST, NO_REPAIR)
    time.sleep(15)
    quiet = measure_usage(300)
    print_row(
        "Wake-ups a second, all threads, nothing drawing, repair off",
        f"{(quiet.other_wakeups + quiet.main_wakeups) / quiet.seconds:.2f}",
    )
    print_row(
        "From a write after a pause to the first SPI byte", latency_to_spi(FRAMEBUFFER.write_bytes)
    )
    print_row(
        "From a client's call of Present to the first SPI byte",
        latency_to_spi(create_layer(dbus.SystemBus()).Present),
    )
    print_row("Memory", memory_use())
    for first, step in ((0x4E00, 500), (0xAC00, 270), (0x400, 2), (0x5D0, 1), (0x1EA0, 2)):
        text = "".join(chr(first + step * n) for n in range(40))
        sh(f"panelctl text {text[:25]}; panelctl text --scroll --name {first} {text}")
    print_row("Memory after text in five scripts", memory_use())
    sh(
        "panelctl text 08:37; panelctl text --bar 40 '🔊 Łódź'; panelctl text --size 64 --scroll Привет, world"
    )
    print_row("Memory after large type too", memory_use())


def memory_use(pid: str = "") -> str:
    """Private memory is what the kernel can neither share nor read again from a file."""
    lines = Path("/proc", pid or unit("MainPID"), "status").read_text().splitlines()
    private, resident = (
        next(int(line.split()[1]) / 1000 for line in lines if line.startswith(field))
        for field in ("RssAnon", "VmHWM")
    )
    return f"{private:.2f} MB private, {resident:.2f} MB resident at most"


def run() -> None:
    start(COG, NO_REPAIR)
    for what, arguments in (("idle", []), ("drawing 30 fps", ["30"])):
        command = ["panelctl", "run", "/tests/flipper", *arguments]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as runner:
            time.sleep(1)
            print_row(
                f"CPU of panelctl run, its program {what}",
                measure_usage(5, pid=str(runner.pid)).cpu_percent(),
            )
            runner.terminate()
    script = "import os, time\nbegan = time.monotonic()\nfor _ in range(1000): os.stat('/etc')\n"
    script += "print(time.monotonic() - began)"
    plain, inside = (
        float(sh(f'{how} python3 -c "{script}" 2>/dev/null')) for how in ("", "panelctl run --")
    )
    print_row("Time that run adds to an open or a stat", f"{(inside - plain) * 1000:.0f} µs")


def fbdev() -> None:
    sh("modprobe vfb vfb_enable=1; echo 0 >/sys/class/vtconsole/vtcon1/bind")
    sh("fbset -g 128 64 128 64 32")
    start(COG, FAST, 'source = "/dev/fb0"')
    print_row("CPU when idle, from a 32-bit fbdev", measure_usage(10).cpu_percent())
    busy = measure_usage(
        3,
        frame_writer(
            Path("/dev/fb0"), make_picture=lambda: bytes(dot for dot in noise() for _ in range(4))
        ),
    )
    print_row("CPU for a fully changed frame, from a 32-bit fbdev", busy.cpu_per_frame())


def switched_off() -> None:
    start(COG, TFT)
    sh("panelctl --panel front power off")
    print_row(
        "Wake-ups of the panels' threads in 20 s, COG off and TFT lit",
        measure_usage(20).other_wakeups,
    )


def scaling() -> None:
    table = '[cog.p{0}]\nmodel = "MI12864J-G-7"\nspi = "/dev/spidev0.0"\n'
    table += 'rs = "GPIO{1}"\ncs = "GPIO{2}"\nfps = 20\n'
    lines = [line for line in range(28) if line not in (5, 6, 7, 8, 13, 16, 20)]
    for count in (1, 10):
        start(*(table.format(n, *lines[2 * n : 2 * n + 2]) for n in range(count)))
        busy = measure_usage(2, frame_writer(*(Path(f"/run/paneld/p{n}.fb") for n in range(count))))
        print_row(f"CPU for a fully changed frame, as one of {count}", busy.cpu_per_frame())
    for count in (10, 100):
        start(COG, FAST)
        for x in range(count):
            create_layer(dbus.SystemBus(), 16, 16, x).Present(dbus.ByteArray(noise(256)))
        busy = measure_usage(2, frame_writer(FRAMEBUFFER))
        print_row(f"CPU for a changed frame under {count} layers of 16x16", busy.cpu_per_frame())


@dataclass
class I2cByteCounter:
    count: int = 0

    def feed(self, ms: float, kind: str, fields: list[str]) -> None:
        if kind == "i2c":
            self.count += 1 + len("".join(fields[1:])) // 2


def measure_status_screen(what: str, command: str, include_daemon: bool = True) -> None:
    """The same five rows once a second, on I2C."""
    with subprocess.Popen(command.split()) as program:
        time.sleep(10)
        pids = {
            "it": str(program.pid),
            **({"the daemon": unit("MainPID")} if include_daemon else {}),
        }
        sent = I2cByteCounter()
        header, before = Header(sent), [read_schedstat(pid)[0] for pid in pids.values()]
        time.sleep(60)
        after = [read_schedstat(pid)[0] for pid in pids.values()]
        header.read()
        times = [
            f"{name} {(b - a) / 60e6:.3f}" for name, a, b in zip(pids, before, after, strict=True)
        ]
        print_row(
            what,
            f"ms of CPU a second: {', '.join(times)}; {sent.count / 60:.0f} bytes a second; {'; '.join(map(memory_use, pids.values()))}",
        )
        program.terminate()


def against_luma() -> None:
    set_parameter("i2c_hz", 400_000)
    sh("systemctl stop paneld")
    measure_status_screen("luma.oled", "python3 luma_status.py", include_daemon=False)
    start(OLED, NO_REPAIR)
    measure_status_screen("panelctl pages, repair off", "panelctl pages status.toml")
    start(OLED)
    measure_status_screen("panelctl pages", "panelctl pages status.toml")
    measure_status_screen(
        "run --as, around that luma script",
        "panelctl run --as SSD1306-128x64 python3 luma_status.py",
    )
    measure_status_screen("the built-in pages", "panelctl pages")


def grey() -> None:
    sh("systemctl stop paneld")
    for mode in ("RGB", "1"):
        print_row(
            f"CPU of luma.oled for a frame of an SSD1322, in the mode {mode}",
            sh(f"python3 luma_grey.py {mode}"),
        )
    start(GREY, FAST)
    for what, make_picture in (
        ("in its levels", grey_noise),
        ("in black and white", lambda: noise(256 * 64)),
        ("in finer shades", lambda: os.urandom(256 * 64)),
    ):
        busy = measure_usage(2, frame_writer(FRAMEBUFFER, make_picture=make_picture))
        print_row(f"CPU for a fully changed frame of an SSD1322, {what}", busy.cpu_per_frame())
    print_row("Memory with an SSD1322", memory_use())


def values() -> None:
    set_parameter("i2c_hz", 400_000)
    start(OLED)
    names = [f"v{number}" for number in range(50)]
    for name in names:
        Path(f"/run/{name}").write_text("t=21437")

    def fifty_values(origin: str) -> str:
        """Five of them to a row."""
        rows = [" ".join(f"{{{name}}}" for name in names[at : at + 5]) for at in range(0, 50, 5)]
        lines = [f"{name} = {{ {origin.replace('NAME', name)} }}" for name in names]
        page = ", ".join(f'{{ text = "{text}", size = 6 }}' for text in rows)
        return f"page = [{{ rows = [{page}] }}]\n[values]\n" + "\n".join(lines)

    Path("/run/all.json").write_text(json.dumps({name: 21.4 for name in names}))
    scrolling = '{ text = "A title that is too long for one row of the panel", scroll = true }'
    followed = 'page = [{ rows = ["{a}"] }]\nvalues.a.follow = '
    for what, text in (
        ("a scrolling row", Path("status.toml").read_text().replace('"IP {ip}"', scrolling)),
        ("fifty files", fifty_values(r"""file = "/run/NAME", match = 't=(\d+)', scale = 0.001""")),
        ("fifty values of one JSON file", fifty_values('file = "/run/all.json", json = "NAME"')),
        ("a quiet followed command", followed + '["sh", "-c", "echo 1; exec sleep 600"]'),
        ("a flood", followed + '["seq", "1000000000"]'),
    ):
        Path("/run/pages.toml").write_text(text)
        measure_status_screen(what, "panelctl pages /run/pages.toml")


def keys() -> None:
    screen = Device("screen", [BTN_TOUCH], absolute=[0, 1], properties=[INPUT_PROP_DIRECT])
    inputs = 'keys = { next = "GPIO17", select = "GPIO4" }\nknob = ["GPIO22", "GPIO27"]\ninput = ["screen"]\n'
    CONFIG.write_text(COG + inputs)
    apply_doctor_udev_rules()
    start(COG, NO_REPAIR, inputs)
    time.sleep(15)
    quiet = measure_usage(300)
    print_row(
        "Wake-ups a second with keys, a knob and a touchscreen",
        f"{(quiet.other_wakeups + quiet.main_wakeups) / quiet.seconds:.2f}",
    )
    with subprocess.Popen(["panelctl", "pages"]) as pages:
        latency = Latency()
        header = Header(latency)
        for _ in range(30):
            # In mid-second, when the pages' own values do not change.
            time.sleep(1.4 - time.time() % 1)
            header.mark("pressing")
            set_switch("press", 17)
            time.sleep(0.1)
            set_switch("release", 17)
        header.read()
        pages.terminate()
    print_row("From a key's edge to the next page's first byte", latency.summary())

    pid = unit("MainPID")
    before = read_schedstat(pid)[0]
    turn_knob((22, 27), list(range(4 * 200 + 1)), 0.0025)
    print_row(
        "CPU for a knob's detent, each edge bouncing three times",
        f"{(read_schedstat(pid)[0] - before) / 200e6:.2f} ms",
    )

    start(TFT, inputs, "idle_seconds = 1")
    latency = Latency(end_kind="gpio")
    header = Header(latency)
    for _ in range(30):
        time.sleep(1.5)
        header.mark("touching")
        screen.send((EV_KEY, BTN_TOUCH, 1))
        time.sleep(0.1)
        screen.send((EV_KEY, BTN_TOUCH, 0))
    header.read()
    print_row("From a touch to an idle TFT's light", latency.summary())
    screen.unplug()
    remove_udev_rules()


@dataclass
class KnobRecorder:
    """When each detent was made, and when the glass came to show which picture."""

    oled: Oled = field(default_factory=Oled)
    detents: list[float] = field(default_factory=list)
    pictures: list[tuple[float, bytes | None]] = field(default_factory=list)

    def feed(self, ms: float, kind: str, fields: list[str]) -> None:
        self.oled.feed(ms, kind, fields)
        if kind == "mark":
            self.detents.append(ms)
        elif kind == "i2c":
            # With the time that its bytes take at 100 kHz.
            ends = ms + 0.09 * (1 + len("".join(fields[1:])) // 2)
            self.pictures.append((ends, self.oled.picture()))


def turn_one_detent(header: Header, seconds: float) -> None:
    turn_knob((22, 27), [0, 1, 2, 3], 0.0025)
    header.mark("the last edge")
    set_switch("release", 27)
    time.sleep(seconds)


def measure_fast_turn(inputs: str, items: list[str]) -> None:
    """A slow turn learns each item's picture, by which a fast one is then followed."""
    set_parameter("i2c_hz", 100_000)
    header = Header(turn := KnobRecorder())
    start(OLED, NO_REPAIR, inputs)
    item_by_picture = {}
    for seconds in (0.25, 0.0022):
        with subprocess.Popen(["panelctl", "menu", "--title", "Long", *items]) as program:
            time.sleep(1)
            header.read()
            turn.detents, turn.pictures = [], []
            for item in range(1, 301):
                turn_one_detent(header, seconds)
                if seconds > 0.1:
                    header.read()
                    item_by_picture[turn.oled.picture()] = item
            time.sleep(1)
            header.read()
            program.terminate()
    whole = [
        (ms, item_by_picture[picture])
        for ms, picture in turn.pictures
        if picture in item_by_picture
    ]
    # For how long the oldest detent that a picture is the first to show has waited.
    waits = [
        ms - turn.detents[old] for (_, old), (ms, new) in pairwise([(0.0, 0), *whole]) if new > old
    ]
    speed = 1000 * 299 / (turn.detents[-1] - turn.detents[0])
    print_row(
        f"How far the glass is behind {speed:.0f} detents a second, on I2C at 100 kHz",
        f"{statistics.median(waits):.0f} ms, at most {max(waits):.0f}, in {len(waits)} frames up to item {whole[-1][1]}",
    )


def menu() -> None:
    inputs = 'knob = ["GPIO22", "GPIO27"]\nkeys = { select = "GPIO4" }\n'
    items = [f"Item number {number}" for number in range(10000)]
    Path("/run/pages.toml").write_text(
        "".join(f'[[menu]]\ntext = "{item}"\n' for item in items[:40])
    )
    start(COG, NO_REPAIR, inputs)
    for what, words in (
        ("panelctl menu", ["menu", *items]),
        ("the pages", ["pages", "/run/pages.toml"]),
    ):
        began = time.monotonic()
        with subprocess.Popen(["panelctl", *words]) as program:
            if what == "the pages":
                sh("sleep 1; panelctl press select")
            else:
                opening = Latency(mark_ms=began * 1000)
                header = Header(opening)
                time.sleep(1)
                header.read()
                print_row(
                    "From the start of a menu of 10,000 items to its first byte", opening.summary()
                )
            latency = Latency()
            time.sleep(1)
            header = Header(latency)
            for _ in range(30):
                turn_one_detent(header, 0.2)
            header.read()
            program.terminate()
        print_row(
            f"From a detent's last edge to the cursor's first byte, {what}", latency.summary()
        )

    measure_fast_turn(inputs, items)


def main(names: list[str]) -> None:
    print("| Measure | Figure |\n|---|---|")
    for part in (
        one_cog,
        fbdev,
        switched_off,
        scaling,
        run,
        against_luma,
        grey,
        values,
        keys,
        menu,
    ):
        if part.__name__ in names or not names:
            part()
