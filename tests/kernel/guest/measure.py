"""Benchmarks the installed service, connected to the system bus, and prints a Markdown table.

Each function in `PARTS` is one benchmark, which `tests/kernel/run --measure` selects by its name.
"""

import json
import os
import statistics
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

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
    unit_property,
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

# Lines of paneld.toml that follow a panel's table.
SIXTY_FPS = "fps = 60\n"
NO_REPAIR = "repair_seconds = 0\n"
# The GPIO lines of the knob that the benchmarks configure.
KNOB_LINES = (22, 27)


@dataclass
class Usage:
    """The resources that a process used during one measurement."""

    # The CPU time of all threads, including their time in the kernel.
    cpu_ms: float
    # How often the threads other than the main one were scheduled.
    other_wakeups: int
    # How often the main thread was scheduled.
    main_wakeups: int
    # The number of frames that the daemon sent, to all panels together.
    frames: int
    # The length of the measurement.
    seconds: float

    def cpu_per_frame(self) -> str:
        """Formats the CPU time per frame, in milliseconds."""
        return f"{self.cpu_ms / self.frames:.3f} ms"

    def cpu_percent(self) -> str:
        """Formats the CPU time as a percentage of one core."""
        return f"{self.cpu_ms / self.seconds / 10:.3f} %"

    def wakeups_per_second(self) -> str:
        """Formats how often per second any thread was scheduled."""
        return f"{(self.other_wakeups + self.main_wakeups) / self.seconds:.2f}"


class Schedstat(NamedTuple):
    """The scheduler's running totals for the threads that a process has now."""

    # The CPU time of all threads.
    cpu_ns: int
    # How often the threads other than the main one have been scheduled.
    other_wakeups: int
    # How often the main thread has been scheduled.
    main_wakeups: int


def read_schedstat(pid: str) -> Schedstat:
    """Reads and adds up /proc/PID/task/*/schedstat."""
    tasks = Path("/proc", pid, "task").iterdir()
    # Each file holds the time on the CPU, the time spent waiting for it, and the number of runs.
    threads = {task.name: (task / "schedstat").read_text().split() for task in tasks}
    return Schedstat(
        cpu_ns=sum(int(fields[0]) for fields in threads.values()),
        other_wakeups=sum(int(fields[2]) for tid, fields in threads.items() if tid != pid),
        main_wakeups=int(threads[pid][2]),
    )


def count_frames() -> int:
    """Returns the number of frames that the daemon has sent, to all panels together."""
    return sum(panel.get("statistics", {}).get("frames", 0) for panel in status().values())


def measure_usage(seconds: float, tick: Callable[[], object] | None = None, pid: str = "") -> Usage:
    """Measures the process `pid`, or by default the daemon, for `seconds`.

    Calls `tick`, if there is one, every 5 ms during that time.
    """
    pid = pid or unit_property("MainPID")
    time.sleep(0.2)
    frames_before = count_frames()
    time.sleep(0.05)
    before = read_schedstat(pid)
    start_time = time.monotonic()
    while time.monotonic() < start_time + seconds:
        if tick:
            tick()
        time.sleep(0.005 if tick else seconds)
    after = read_schedstat(pid)
    elapsed = time.monotonic() - start_time
    return Usage(
        cpu_ms=(after.cpu_ns - before.cpu_ns) / 1e6,
        other_wakeups=after.other_wakeups - before.other_wakeups,
        main_wakeups=after.main_wakeups - before.main_wakeups,
        frames=count_frames() - frames_before,
        seconds=elapsed,
    )


def frame_writer(*paths: Path, make_picture: Callable[[], bytes] = noise) -> Callable[[], None]:
    """Returns a callback that writes the next picture to each of the framebuffers `paths`.

    The callback cycles through seven pictures, which `make_picture` makes in advance.
    """
    files = [path.open("r+b", buffering=0) for path in paths]
    pictures = [make_picture() for _ in range(7)]

    def write_frame() -> None:
        pictures.append(pictures.pop(0))
        for file in files:
            os.pwrite(file.fileno(), pictures[0], 0)

    return write_frame


@dataclass
class Latency:
    """A listener that measures the time from each "mark" event to the next `end_kind` event.

    A benchmark adds a mark to the board's event log with `Header.mark`.
    """

    # The time of the mark whose event has not come yet, or None.
    mark_ms: float | None = None
    # The latencies that have been measured.
    samples_ms: list[float] = field(default_factory=list)
    # The kind of event that ends a measurement.
    end_kind: str = "spi"

    def feed(self, ms: float, kind: str, fields: list[str]) -> None:
        """Starts timing at a "mark" event, and adds to `samples_ms` at the next `end_kind` one."""
        if kind == "mark":
            self.mark_ms = ms
        elif kind == self.end_kind and self.mark_ms:
            self.samples_ms.append(ms - self.mark_ms)
            self.mark_ms = None

    def summary(self) -> str:
        """Formats the median and the maximum latency."""
        return f"{statistics.median(self.samples_ms):.2f} ms, at most {max(self.samples_ms):.2f}"


def latency_to_spi(send: Callable[[dbus.ByteArray], object]) -> str:
    """Passes 30 pictures to `send`, and summarises the time from each call to the next SPI byte.

    Returns the median and the maximum in milliseconds, as text.
    """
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


def print_row(label: str, figure: object) -> None:
    """Prints one row of the Markdown table."""
    print(f"| {label} | {figure} |")


def memory_use(pid: str = "") -> str:
    """Formats the private and the peak resident memory of `pid`, or by default of the daemon.

    Private memory is what the kernel can neither share nor read again from a file.
    """
    lines = Path("/proc", pid or unit_property("MainPID"), "status").read_text().splitlines()

    def megabytes(name: str) -> float:
        return next(int(line.split()[1]) / 1000 for line in lines if line.startswith(name))

    return f"{megabytes('RssAnon'):.2f} MB private, {megabytes('VmHWM'):.2f} MB resident at most"


def one_cog() -> None:
    """Prints the daemon's CPU time, wake-ups, latency and memory with one LCD on SPI."""
    start(COG, SIXTY_FPS)
    print_row("CPU when idle at 60 fps, repairs included", measure_usage(10).cpu_percent())
    busy = measure_usage(5, frame_writer(FRAMEBUFFER))
    print_row("CPU for a fully changed frame", busy.cpu_per_frame())
    print_row("Frames a second, all changed", f"{busy.frames / busy.seconds:.1f}")
    busy = measure_usage(2, frame_writer(FRAMEBUFFER, make_picture=lambda: os.urandom(128 * 64)))
    print_row("CPU for a fully changed frame of greys", busy.cpu_per_frame())

    start(COG, SIXTY_FPS, NO_REPAIR)
    time.sleep(15)
    quiet = measure_usage(300)
    print_row(
        "Wake-ups a second, all threads, nothing drawing, repair off", quiet.wakeups_per_second()
    )
    print_row(
        "From a write after a pause to the first SPI byte", latency_to_spi(FRAMEBUFFER.write_bytes)
    )
    print_row(
        "From a client's call of Present to the first SPI byte",
        latency_to_spi(create_layer(dbus.SystemBus()).Present),
    )

    print_row("Memory", memory_use())
    # The first code point and the step for Chinese, Korean, Cyrillic, Hebrew and Vietnamese.
    for first, step in ((0x4E00, 500), (0xAC00, 270), (0x400, 2), (0x5D0, 1), (0x1EA0, 2)):
        text = "".join(chr(first + step * n) for n in range(40))
        sh(f"panelctl text {text[:25]}; panelctl text --scroll --name {first} {text}")
    print_row("Memory after text in five scripts", memory_use())
    sh(
        "panelctl text 08:37; panelctl text --bar 40 '🔊 Łódź'; "
        "panelctl text --size 64 --scroll Привет, world"
    )
    print_row("Memory after large type too", memory_use())


def run() -> None:
    """Prints the CPU time of `panelctl run`, and the time that it adds to a program's `stat`."""
    start(COG, NO_REPAIR)
    for activity, arguments in (("idle", []), ("drawing 30 fps", ["30"])):
        command = ["panelctl", "run", "/tests/flipper", *arguments]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as runner:
            time.sleep(1)
            usage = measure_usage(5, pid=str(runner.pid))
            print_row(f"CPU of panelctl run, its program {activity}", usage.cpu_percent())
            runner.terminate()

    script = "import os, time\nbegan = time.monotonic()\nfor _ in range(1000): os.stat('/etc')\n"
    script += "print(time.monotonic() - began)"

    def seconds_for_1000_stats(wrapper: str) -> float:
        return float(sh(f'{wrapper} python3 -c "{script}" 2>/dev/null'))

    plain = seconds_for_1000_stats("")
    under_run = seconds_for_1000_stats("panelctl run --")
    print_row("Time that run adds to an open or a stat", f"{(under_run - plain) * 1000:.0f} µs")


def fbdev() -> None:
    """Prints the daemon's CPU time when its source is a kernel framebuffer of 32 bits a pixel."""
    sh("modprobe vfb vfb_enable=1; echo 0 >/sys/class/vtconsole/vtcon1/bind")
    sh("fbset -g 128 64 128 64 32")
    start(COG, SIXTY_FPS, 'source = "/dev/fb0"')
    print_row("CPU when idle, from a 32-bit fbdev", measure_usage(10).cpu_percent())

    def noise_32_bit() -> bytes:
        return bytes(dot for dot in noise() for _ in range(4))

    busy = measure_usage(3, frame_writer(Path("/dev/fb0"), make_picture=noise_32_bit))
    print_row("CPU for a fully changed frame, from a 32-bit fbdev", busy.cpu_per_frame())


def switched_off() -> None:
    """Prints the wake-ups of the panels' threads while the COG is off and the TFT is lit."""
    start(COG, TFT)
    sh("panelctl --panel front power off")
    usage = measure_usage(20)
    print_row("Wake-ups of the panels' threads in 20 s, COG off and TFT lit", usage.other_wakeups)


def scaling() -> None:
    """Prints how the CPU time per frame grows with the number of panels and of layers."""
    table = '[cog.p{0}]\nmodel = "MI12864J-G-7"\nspi = "/dev/spidev0.0"\n'
    table += 'rs = "GPIO{1}"\ncs = "GPIO{2}"\nfps = 20\n'
    # Leave out SPI's chip selects and the TFT's lines.
    free_lines = [line for line in range(28) if line not in (5, 6, 7, 8, 13, 16, 20)]
    for count in (1, 10):
        tables = [table.format(n, free_lines[2 * n], free_lines[2 * n + 1]) for n in range(count)]
        start(*tables)
        framebuffers = [Path(f"/run/paneld/p{n}.fb") for n in range(count)]
        busy = measure_usage(2, frame_writer(*framebuffers))
        print_row(f"CPU for a fully changed frame, as one of {count}", busy.cpu_per_frame())
    for count in (10, 100):
        start(COG, SIXTY_FPS)
        for x in range(count):
            create_layer(dbus.SystemBus(), 16, 16, x).Present(dbus.ByteArray(noise(256)))
        busy = measure_usage(2, frame_writer(FRAMEBUFFER))
        print_row(f"CPU for a changed frame under {count} layers of 16x16", busy.cpu_per_frame())


def i2c_message_bytes(fields: list[str]) -> int:
    """Returns the length of the I2C message with these trace fields, including its address byte.

    `fields` are the words of its line in the board's event log: the address, then the data in hex.
    """
    return 1 + len("".join(fields[1:])) // 2


@dataclass
class I2cByteCounter:
    """A trace listener that counts the bytes written to the I2C bus, including address bytes."""

    count: int = 0

    def feed(self, ms: float, kind: str, fields: list[str]) -> None:
        """Adds the length of an I2C message to `count`, and ignores other events."""
        if kind == "i2c":
            self.count += i2c_message_bytes(fields)


def measure_status_screen(label: str, command: str, include_daemon: bool = True) -> None:
    """Runs `command`, which draws a status screen on the I2C OLED, and prints a row of its costs.

    After 10 s of warm-up, measures 60 s of I2C traffic, and the CPU time and memory of the command
    and, with `include_daemon`, of the daemon.
    """
    with subprocess.Popen(command.split()) as program:
        time.sleep(10)
        pids = {"it": str(program.pid)}
        if include_daemon:
            pids["the daemon"] = unit_property("MainPID")
        i2c_bytes = I2cByteCounter()
        header = Header(i2c_bytes)
        before_ns = {name: read_schedstat(pid).cpu_ns for name, pid in pids.items()}
        time.sleep(60)
        after_ns = {name: read_schedstat(pid).cpu_ns for name, pid in pids.items()}
        header.read()
        cpu = ", ".join(f"{name} {(after_ns[name] - before_ns[name]) / 60e6:.3f}" for name in pids)
        memory = "; ".join(memory_use(pid) for pid in pids.values())
        print_row(
            label, f"ms of CPU a second: {cpu}; {i2c_bytes.count / 60:.0f} bytes a second; {memory}"
        )
        program.terminate()


def against_luma() -> None:
    """Compares `panelctl pages` with a luma.oled script that draws the same five rows each second.

    Prints the CPU time, I2C traffic and memory of each. Also measures that script under `panelctl
    run --as`, and the built-in pages.
    """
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
    """Prints the CPU time per frame of luma.oled and of the daemon on a grey SSD1322."""
    sh("systemctl stop paneld")
    for mode in ("RGB", "1"):
        print_row(
            f"CPU of luma.oled for a frame of an SSD1322, in the mode {mode}",
            sh(f"python3 luma_grey.py {mode}"),
        )
    start(GREY, SIXTY_FPS)
    for shades, make_picture in (
        ("in its levels", grey_noise),
        ("in black and white", lambda: noise(256 * 64)),
        ("in finer shades", lambda: os.urandom(256 * 64)),
    ):
        busy = measure_usage(2, frame_writer(FRAMEBUFFER, make_picture=make_picture))
        print_row(f"CPU for a fully changed frame of an SSD1322, {shades}", busy.cpu_per_frame())
    print_row("Memory with an SSD1322", memory_use())


def values() -> None:
    """Prints the costs of `panelctl pages` with scrolling, 50 values, and `follow` commands."""
    set_parameter("i2c_hz", 400_000)
    start(OLED)
    names = [f"v{number}" for number in range(50)]
    for name in names:
        Path(f"/run/{name}").write_text("t=21437")

    def fifty_values(definition: str) -> str:
        """Returns a pages.toml that shows 50 values, five to a row.

        Each value has the TOML keys `definition`, with the value's name in place of "NAME".
        """
        placeholders = [f"{{{name}}}" for name in names]
        rows = [" ".join(placeholders[first : first + 5]) for first in range(0, 50, 5)]
        lines = [f"{name} = {{ {definition.replace('NAME', name)} }}" for name in names]
        page = ", ".join(f'{{ text = "{text}", size = 6 }}' for text in rows)
        return f"page = [{{ rows = [{page}] }}]\n[values]\n" + "\n".join(lines)

    Path("/run/all.json").write_text(json.dumps({name: 21.4 for name in names}))
    scrolling = '{ text = "A title that is too long for one row of the panel", scroll = true }'
    followed = 'page = [{ rows = ["{a}"] }]\nvalues.a.follow = '
    for label, text in (
        ("a scrolling row", Path("status.toml").read_text().replace('"IP {ip}"', scrolling)),
        ("fifty files", fifty_values(r"""file = "/run/NAME", match = 't=(\d+)', scale = 0.001""")),
        ("fifty values of one JSON file", fifty_values('file = "/run/all.json", json = "NAME"')),
        ("a quiet followed command", followed + '["sh", "-c", "echo 1; exec sleep 600"]'),
        ("a flood", followed + '["seq", "1000000000"]'),
    ):
        Path("/run/pages.toml").write_text(text)
        measure_status_screen(label, "panelctl pages /run/pages.toml")


def keys() -> None:
    """Prints the idle wake-ups, latency and CPU time of keys, a knob and a touchscreen."""
    screen = Device("screen", [BTN_TOUCH], absolute=[0, 1], properties=[INPUT_PROP_DIRECT])
    inputs = (
        'keys = { next = "GPIO17", select = "GPIO4" }\n'
        'knob = ["GPIO22", "GPIO27"]\n'
        'input = ["screen"]\n'
    )
    CONFIG.write_text(COG + inputs)
    apply_doctor_udev_rules()
    start(COG, NO_REPAIR, inputs)
    time.sleep(15)
    quiet = measure_usage(300)
    print_row("Wake-ups a second with keys, a knob and a touchscreen", quiet.wakeups_per_second())

    with subprocess.Popen(["panelctl", "pages"]) as pages:
        latency = Latency()
        header = Header(latency)
        for _ in range(30):
            # Press in the middle of a second, when the pages' values do not change.
            time.sleep(1.4 - time.time() % 1)
            header.mark("pressing")
            set_switch("press", 17)
            time.sleep(0.1)
            set_switch("release", 17)
        header.read()
        pages.terminate()
    print_row("From a key's edge to the next page's first byte", latency.summary())

    pid = unit_property("MainPID")
    before_ns = read_schedstat(pid).cpu_ns
    detents = 200
    turn_knob(KNOB_LINES, list(range(4 * detents + 1)), 0.0025)
    ms_per_detent = (read_schedstat(pid).cpu_ns - before_ns) / (detents * 1e6)
    print_row("CPU for a knob's detent, each edge bouncing three times", f"{ms_per_detent:.2f} ms")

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
    """A trace listener that records the time of each detent, and of each picture on the OLED."""

    oled: Oled = field(default_factory=Oled)
    # The time of each mark, which `turn_one_detent` writes just before a detent's last edge.
    detents_ms: list[float] = field(default_factory=list)
    # For each I2C message, the time in milliseconds at which it ends, and the picture after it.
    pictures: list[tuple[float, bytes | None]] = field(default_factory=list)

    def feed(self, ms: float, kind: str, fields: list[str]) -> None:
        """Updates `oled`, and adds a mark to `detents_ms` or an I2C message to `pictures`."""
        self.oled.feed(ms, kind, fields)
        if kind == "mark":
            self.detents_ms.append(ms)
        elif kind == "i2c":
            # The trace has the start of the message, and each byte takes 0.09 ms at 100 kHz.
            end_ms = ms + 0.09 * i2c_message_bytes(fields)
            self.pictures.append((end_ms, self.oled.picture()))


def turn_one_detent(header: Header, pause_seconds: float) -> None:
    """Turns the knob one detent clockwise, marks the trace before the last edge, and sleeps.

    The mark is an entry in the board's event log, from which the latency is measured.
    """
    turn_knob(KNOB_LINES, [0, 1, 2, 3], 0.0025)
    header.mark("the last edge")
    set_switch("release", KNOB_LINES[1])
    time.sleep(pause_seconds)


def measure_fast_turn(inputs: str, items: list[str]) -> None:
    """Prints how many ms a menu of `items` on a slow I2C bus lags behind a fast-turning knob.

    `inputs` holds the lines of paneld.toml that configure the knob. A slow turn first records the
    picture for each position of the cursor. Those pictures then identify the fast turn's frames.
    """
    set_parameter("i2c_hz", 100_000)
    recorder = KnobRecorder()
    header = Header(recorder)
    start(OLED, NO_REPAIR, inputs)
    item_by_picture = {}
    for is_slow, pause_seconds in ((True, 0.25), (False, 0.0022)):
        with subprocess.Popen(["panelctl", "menu", "--title", "Long", *items]) as program:
            time.sleep(1)
            header.read()
            recorder.detents_ms = []
            recorder.pictures = []
            for item in range(1, 301):
                turn_one_detent(header, pause_seconds)
                if is_slow:
                    header.read()
                    item_by_picture[recorder.oled.picture()] = item
            time.sleep(1)
            header.read()
            program.terminate()

    # The time and the item of each complete frame. The other pictures are partly drawn.
    frames = [
        (ms, item_by_picture[picture])
        for ms, picture in recorder.pictures
        if picture in item_by_picture
    ]
    # A frame's lag is counted from the oldest detent that no earlier frame has shown.
    lags_ms = [
        ms - recorder.detents_ms[old_item]
        for (_, old_item), (ms, new_item) in pairwise([(0.0, 0), *frames])
        if new_item > old_item
    ]
    speed = 1000 * 299 / (recorder.detents_ms[-1] - recorder.detents_ms[0])
    _, last_item = frames[-1]
    print_row(
        f"How far the glass is behind {speed:.0f} detents a second, on I2C at 100 kHz",
        f"{statistics.median(lags_ms):.0f} ms, at most {max(lags_ms):.0f}, "
        f"in {len(lags_ms)} frames up to item {last_item}",
    )


def menu() -> None:
    """Prints the milliseconds that a menu takes to open, and its cursor to follow a knob."""
    inputs = 'knob = ["GPIO22", "GPIO27"]\nkeys = { select = "GPIO4" }\n'
    items = [f"Item number {number}" for number in range(10000)]
    Path("/run/pages.toml").write_text(
        "".join(f'[[menu]]\ntext = "{item}"\n' for item in items[:40])
    )
    start(COG, NO_REPAIR, inputs)
    for label, arguments in (
        ("panelctl menu", ["menu", *items]),
        ("the pages", ["pages", "/run/pages.toml"]),
    ):
        start_time = time.monotonic()
        with subprocess.Popen(["panelctl", *arguments]) as program:
            if label == "the pages":
                sh("sleep 1; panelctl press select")
            else:
                opening = Latency(mark_ms=start_time * 1000)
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
            f"From a detent's last edge to the cursor's first byte, {label}", latency.summary()
        )

    measure_fast_turn(inputs, items)


# The benchmarks, in the order in which they run.
PARTS = (one_cog, fbdev, switched_off, scaling, run, against_luma, grey, values, keys, menu)


def main(names: list[str]) -> None:
    """Runs the benchmarks of `PARTS` that have these names, or all of them if `names` is empty."""
    print("| Measure | Figure |\n|---|---|")
    for part in PARTS:
        if part.__name__ in names or not names:
            part()
