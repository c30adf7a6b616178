"""Tests the pages' values and recipes, with a real kernel and in the service's sandbox."""

import re
import subprocess
import time
from pathlib import Path

from case import Case
from service import OLED, sh, start, wait_until

PAGES = Path("/etc/paneld/pages.toml")
RECIPES = Path("/usr/share/paneld/recipes")
# The drop-in with which a test changes paneld-pages.service.
OVERRIDE = Path("/run/systemd/system/paneld-pages.service.d/test.conf")
# A command that prints the IP address that the built-in address page shows.
ADDRESS = "panelctl pages --print --page address | tail -n 1"


class Values(Case):
    def setUp(self) -> None:
        super().setUp()
        Path("/etc/hosts").write_text("127.0.0.1 localhost\n")
        self.addCleanup(
            sh, f"systemctl stop paneld-pages; rm -f {PAGES} {OVERRIDE}; systemctl daemon-reload"
        )

    def print_in_sandbox(self, text: str, service_lines: str = "") -> str:
        """Runs `panelctl pages --print` as paneld-pages.service, with `text` as its pages.toml.

        `service_lines` are added to the unit's [Service] section. Returns the output, in which any
        log messages come first.
        """
        PAGES.write_text(text)
        OVERRIDE.parent.mkdir(exist_ok=True)
        lines = "Type=oneshot\nRestart=no\nExecStart=\nExecStart=panelctl pages --print"
        OVERRIDE.write_text(
            f"[Service]\n{lines}\nStandardOutput=truncate:/run/printed\n{service_lines}"
        )
        sh(f"systemctl daemon-reload; systemctl start paneld-pages; rm {OVERRIDE}")
        return sh("systemctl daemon-reload; cat /run/printed")

    def test_usual_commands_work_and_have_no_capability(self) -> None:
        # Debian installs ping with this capability, but the machine's image cannot store it.
        sh("setcap cap_net_raw+ep /usr/bin/ping; ip link set lo up")
        text = r"""page = [{ rows = ["{ping} {node} {init} {caps}"] }]
        [values]
        ping = { command = ["ping", "-c1", "127.0.0.1"], match = '(\d+) received' }
        node = { command = ["node", "-p", "6 * 7"], timeout = 60 }
        init = { command = ["pgrep", "-o", "-u", "root"] }
        caps = { command = ["cat", "/proc/self/status"], match = 'CapPrm:\s*(\w+)' }"""
        self.assertEqual(self.print_in_sandbox(text), "1 42 1 0000000000000000")
        ping_range = Path("/proc/sys/net/ipv4/ping_group_range")
        self.assertEqual(ping_range.read_text().split(), [sh("id -g paneld-pages")] * 2)
        self.addCleanup(ping_range.write_text, "1 0")
        ping_range.write_text("0 2147483647")
        self.assertRegex(self.print_in_sandbox(text), "^1 42")
        self.assertEqual(ping_range.read_text().split(), ["0", "2147483647"])

    def test_the_manuals_lines_let_a_command_reach_i2c(self) -> None:
        text = """values.a = { command = ["/usr/sbin/i2cdetect", "-F", "1"], match = "^I2C +(.*)" }
        page = [{ rows = ["{a}"] }]"""
        self.assertRegex(self.print_in_sandbox(text), "Could not open file(.|\n)*--$")
        service_lines = "PrivateDevices=no\nSupplementaryGroups=i2c"
        self.assertEqual(self.print_in_sandbox(text, service_lines), "yes")

    def test_the_nas_recipe_reports_a_stopped_service_and_a_disk_that_drops_off(self) -> None:
        text = (RECIPES / "nas.toml").read_text()
        sh("modprobe scsi_debug dev_size_mb=32; modprobe ext4; udevadm settle")
        self.addCleanup(sh, "umount -q /mnt/data || true; udevadm settle; modprobe -r scsi_debug")
        sh("mkdir -p /mnt/data /mnt/backup; mkfs.ext4 -q /dev/sda; mount /dev/sda /mnt/data")
        sh("head -c 9M /dev/zero >/mnt/data/file; sync; systemd-run -u smbd sleep 600")
        used, free = map(int, sh("df -B1 --output=used,avail /mnt/data | tail -n 1").split())
        percent = f"{100 * used / (used + free):.0f} %"
        printed = self.print_in_sandbox(text)
        for row in (
            "Samba  ✅\nSSH  ❌",
            f"Data  [bar: {percent}]  {percent}\nBackup  [bar: --]  -- %\nFree  {free / 1e6:.1f} MB",
            f"[alert: 💾 Only {free / 1e6:.0f} MB left]",
        ):
            self.assertIn(row, printed)
        self.assertNotRegex(printed, "is down|is gone")

        # Inside the sandbox /dev/sda does not exist, and /home is bind-mounted onto itself.
        others = """values = { a.disk = "/dev/sda", b.mount = "/home" }
        page = [{ rows = ["{a} % {b}"] }]"""
        self.assertRegex(self.print_in_sandbox(others), f"\n{percent} --$")

        start(OLED)
        PAGES.write_text(text)
        sh("systemctl start paneld-pages; systemctl stop smbd; sleep 25")
        self.assertNotIn("pages-alert-3", sh("panelctl status"))
        wait_until("Samba is down", lambda: "pages-alert-3" in sh("sleep 2; panelctl status"), 60)
        sh("echo 1 >/sys/block/sda/device/delete; mountpoint /mnt/data")
        wait_until("the disk is gone", lambda: "pages-alert-1" in sh("sleep 1; panelctl status"))
        sh("systemctl stop paneld-pages")
        self.assertRegex(
            self.print_in_sandbox(text), r"dropped off(.|\n)*data disk is gone(.|\n)*is down"
        )

    def test_the_ds18b20_recipe_finds_its_sensor_in_sysfs(self) -> None:
        sh("mkdir -p /run/sysfs/w1/devices/28-0316a2799aff; cp w1_slave /run/sysfs/w1/devices/28-*")
        text = (RECIPES / "ds18b20.toml").read_text()
        printed = self.print_in_sandbox(text, "BindReadOnlyPaths=/run/sysfs:/sys/bus")
        sh("rm -r /run/sysfs")
        self.assertRegex(printed, "^21.4°C\n")

    def test_the_json_recipe_reaches_its_server(self) -> None:
        summary = Path("/run/www/api/stats/summary")
        summary.parent.mkdir(parents=True, exist_ok=True)
        summary.write_text('{"queries":{"total":7,"percent_blocked":50},"clients":{"active":2}}')
        sh(
            "ip link set lo up; systemd-run -u www python3 -m http.server -b 127.0.0.1 -d /run/www 80"
        )
        self.addCleanup(sh, "systemctl stop www")
        wait_until("the server listens", lambda: ":80 " in sh("ss -ltn"))
        curl = '"curl", "-fsS", "http://localhost/api/stats/summary"'
        recipe = (RECIPES / "json-api.toml").read_text()
        printed = self.print_in_sandbox(re.sub(r'"sh", "-c", "[^"]*"', curl, recipe))
        self.assertEqual(printed, "Queries  7\nClients  2\n⛔  [bar: 50 %]  50.0 %")

    def test_the_mqtt_recipe_survives_a_late_broker_and_sleeps_while_it_is_quiet(self) -> None:
        start(OLED)
        PAGES.write_text((RECIPES / "mqtt.toml").read_text())
        sh("ip link set lo up; systemctl start paneld-pages; sleep 2; systemctl start mosquitto")
        self.addCleanup(sh, "systemctl stop mosquitto")
        sh("mosquitto_pub -h localhost -r -t home/door -m 1; sleep 20")
        tasks = Path("/proc", sh("systemctl show -P MainPID paneld-pages"), "task")

        def schedstats() -> set[tuple[str, str]]:
            """Returns each thread's ID and scheduler counters, which change when it runs."""
            return {(task.name, (task / "schedstat").read_text()) for task in tasks.iterdir()}

        before = schedstats()
        time.sleep(60)
        # The threads that follow the door's and the cellar's values have not run at all.
        self.assertEqual(len(before & schedstats()), 2)
        self.assertNotIn("pages-alert", sh("panelctl status"))
        time.sleep(240)
        self.assertIn("pages-alert-1", sh("panelctl status"))

    def test_the_address_is_one_that_can_be_reached(self) -> None:
        addresses = [line.split(":")[-1].strip() for line in sh("sh no-gateway.sh").splitlines()]
        expected = ["10.42.0.1", "169.254.200.200", "192.0.2.10", "198.51.100.7", "no network"]
        self.assertEqual(addresses, expected)
        script = f"""mount -t sysfs s /sys
        link() {{ ip link add $1 type $2; ip link set $1 up; }}
        for bridge in docker0 br-5f3a br-lan; do link $bridge bridge; done
        link veth1 dummy; link veth2 dummy; link eth0 dummy; link eth1 dummy
        ip link set veth1 master docker0; ip link set veth2 master br-5f3a
        ip link set eth0 master br-lan
        ip address add 172.17.0.1/16 dev docker0; ip address add 172.18.0.1/16 dev br-5f3a
        sleep 2; {ADDRESS}
        echo 2 >/proc/sys/net/ipv6/conf/eth1/use_tempaddr
        ip address add 2001:db8::7/64 dev eth1 mngtmpaddr nodad; ip -6 route add default dev eth1
        sleep 2; ip address | grep -c "global temporary"; {ADDRESS}
        ip link del eth1; ip address add 192.0.2.1/24 dev br-lan; {ADDRESS}"""
        addresses = subprocess.check_output(
            ["unshare", "-mn", "sh", "-ec", script], text=True
        ).split()
        self.assertEqual(addresses, ["no", "network", "1", "2001:db8::7", "192.0.2.1"])

    def test_a_route_change_is_not_counted_as_a_burst_of_traffic(self) -> None:
        start(OLED)
        sh("for n in 1 2; do ip link add d$n type dummy; ip link set d$n up; done")
        self.addCleanup(sh, "ip link del d1; ip link del d2")
        sh("ip address add 192.0.2.1/24 dev d1; ip address add 198.51.100.1/24 dev d2")
        burst = "ping -qf -s 60000 -c 20 -W 0.01 198.51.100.2 || true"
        sh(f"ip route add default dev d1; {burst}")
        PAGES.write_text('alert = [{ value = "traffic", above = "50 kB/s" }]')
        sh("systemctl start paneld-pages; sleep 5; ip route replace default dev d2")
        for _ in range(12):
            self.assertNotIn("pages-alert", sh("sleep 0.5; panelctl status"))
        sh(burst)
        wait_until(
            "a real burst raises the alert",
            lambda: "pages-alert" in sh("sleep 0.5; panelctl status"),
        )
