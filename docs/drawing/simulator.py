"""Runs the `paneld` and `panelctl` that are on the PATH, and takes screenshots."""

import io
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image

# This limit only keeps a broken program from hanging the script. No picture depends on it.
TIMEOUT_SECONDS = 60
POLL_SECONDS = 0.01


class Simulator:
    """One simulated panel in a temporary folder. Use `simulate` to get one."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._log = folder / "log"
        # With this environment, panelctl cannot reach a real daemon or another simulator.
        self._environment = {
            "PATH": os.environ["PATH"],
            "LANG": "C.UTF-8",
            "HOME": str(folder),
            "TMPDIR": str(folder),
            "XDG_RUNTIME_DIR": str(folder),
            "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder}/no-bus",
        }

    @contextmanager
    def running(self, *command: str) -> Iterator[None]:
        """Runs `command` in the background until the `with` block ends."""
        with self._log.open("ab") as log:
            process = subprocess.Popen(
                command,
                cwd=self.folder,
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
            )
        try:
            yield
        finally:
            process.terminate()
            process.wait(TIMEOUT_SECONDS)

    def panelctl(self, *arguments: str) -> bytes:
        """Runs panelctl to its end, and returns its output. Raises an error if it fails."""
        result = self._run_panelctl(*arguments)
        if result.returncode != 0:
            raise RuntimeError(f"panelctl {' '.join(arguments)} failed: {result.stderr.decode()}")
        return result.stdout

    def is_on(self) -> bool:
        """Returns true once the daemon answers and its panel has started."""
        result = self._run_panelctl("status", "--json")
        return result.returncode == 0 and json.loads(result.stdout)["panels"][0]["state"] == "on"

    def screenshot(self) -> Image.Image:
        return Image.open(io.BytesIO(self.panelctl("screenshot", "-"))).convert("L")

    def next_screenshot(self, previous: Image.Image) -> Image.Image:
        """Waits until the panel shows something other than `previous`, and returns that."""
        for _ in self._attempts("the panel's picture changes"):
            current = self.screenshot()
            if current.tobytes() != previous.tobytes():
                break
        return current

    def wait_until(self, description: str, condition: Callable[[], bool]) -> None:
        for _ in self._attempts(description):
            if condition():
                return

    def _attempts(self, description: str) -> Iterator[None]:
        """Yields once for each poll. At the timeout, raises an error with the programs' log."""
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while time.monotonic() < deadline:
            yield
            time.sleep(POLL_SECONDS)
        raise TimeoutError(f"Gave up waiting until {description}:\n{self._log.read_text()}")

    def _run_panelctl(self, *arguments: str) -> subprocess.CompletedProcess[bytes]:
        return subprocess.run(
            ["panelctl", *arguments],
            cwd=self.folder,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=TIMEOUT_SECONDS,
            check=False,
        )


@contextmanager
def simulate(model: str) -> Iterator[Simulator]:
    """Simulates a blank panel of this model until the `with` block ends."""
    with tempfile.TemporaryDirectory() as folder:
        simulator = Simulator(Path(folder))
        # Without a configuration file, the simulator would show an animation of its own.
        config = f'[cog.front]\nmodel = "{model}"\nspi = "/dev/spidev0.0"\nrs = "GPIO25"\n'
        (simulator.folder / "paneld.toml").write_text(config)
        with simulator.running("paneld", "--simulate", "--config", "paneld.toml"):
            simulator.wait_until("the panel is on", simulator.is_on)
            yield simulator


def screenshot_of(model: str, *arguments: str) -> Image.Image:
    """Returns what `panelctl ARGUMENTS` draws on a new panel. The command must draw only once."""
    with simulate(model) as simulator:
        blank = simulator.screenshot()
        simulator.panelctl(*arguments)
        return simulator.next_screenshot(blank)
