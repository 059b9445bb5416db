"""The commands, environment and health checks of docker-compose.yml, run without containers."""

import json
import os
import re
import shlex
import subprocess
import sys
import urllib.request
from pathlib import Path

import yaml

from broker.embedded import free_port
from tests.central.test_delivery import exported
from tests.support.servers import INITDB, WARDWAVE, Mosquitto, Process, wait_for

ROOT = Path(__file__).parents[2]


def test_the_compose_file_on_native_servers(mosquitto_installed, postgres, start, tmp_path):
    text = (ROOT / "docker-compose.yml").read_text()
    text = re.sub(r"\$\{\w+:\?[^}]*\}", "secret", re.sub(r"\$\{\w+:-([^}]*)\}", r"\1", text)).replace("$$", "$")
    mqtt, metrics, db = free_port(), free_port(), postgres.new_database()
    native = {
        "postgresql://wardwave@postgres:5432/wardwave": db,
        "-p 5432": f"-p {postgres.port}",
        "@mosquitto:": "@127.0.0.1:",
        "0.0.0.0": "127.0.0.1",
        "localhost": "127.0.0.1",
        "1883": mqtt,
        "9464": metrics,
        "/etc/wardwave/site.toml": ROOT / "deploy/site.toml",
        "/etc/wardwave": tmp_path,
        "/var/lib/wardwave": tmp_path,
    }
    services = yaml.safe_load(re.sub("|".join(map(re.escape, native)), lambda m: str(native[m[0]]), text))["services"]
    path = os.pathsep.join([str(Path(sys.executable).parent), str(Path(INITDB).parent), os.environ["PATH"]])

    def wardwave(name):
        environment = os.environ | services[name].get("environment", {})
        return start(
            Process([*WARDWAVE, *shlex.split(services[name]["command"])], tmp_path / f"{name}.log", env=environment)
        )

    def healthy(name):
        check = services[name]["healthcheck"]["test"]
        return subprocess.run(check, shell=True, env=os.environ | {"PATH": path}, capture_output=True).returncode == 0

    assert wardwave("broker-config").popen.wait(60) == 0
    assert not healthy("mosquitto") and not healthy("central")
    start(Mosquitto(tmp_path, Path(services["mosquitto"]["command"].split()[-1]).read_text(), mqtt))
    assert healthy("mosquitto") and healthy("postgres")
    central = wardwave("central")
    wait_for(lambda: healthy("central"))
    wardwave("simulator")
    assert wait_for(lambda: exported(db, "alarms", "example"))[0]["kind"] == "battery_low"
    page = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"http://127.0.0.1:{metrics}/metrics")
    assert re.search(r'wardwave_events_total\{gateway="gw-5n",outcome="new"\} [1-9]', page.read().decode())
    assert central.stop() == 0
    assert {json.loads(line)["level"] for line in central.log.read_text().splitlines()} == {"info"}
