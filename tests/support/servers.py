"""Real servers and processes on free loopback ports."""

import getpass
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from itertools import count
from pathlib import Path

import psutil
import psycopg

from broker.embedded import free_port

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin")
INITDB = shutil.which("initdb") or max(map(str, Path("/usr/lib/postgresql").glob("*/bin/initdb")), default=None)
WARDWAVE = [sys.executable, "-m", "wardwave"]


def wait_for(condition, timeout_s=30):
    """Polls until something in another process has happened."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return result


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Process:
    def __init__(self, arguments, log, **options):
        self.arguments, self.log, self.options, self.popen = list(map(str, arguments)), Path(log), options, None

    def start(self):
        with self.log.open("ab") as log:
            self.popen = subprocess.Popen(self.arguments, stdout=log, stderr=log, **self.options)
        return self

    def said(self, words):
        return self.log.read_text().count(words)

    def signal(self, number):
        family = psutil.Process(self.popen.pid)
        for member in (family, *family.children(recursive=True)):
            try:
                member.send_signal(number)
            except psutil.NoSuchProcess:
                continue

    def kill(self):
        if self.popen.poll() is None:
            self.signal(signal.SIGKILL)
        self.popen.wait()

    def stop(self):
        self.popen.terminate()
        return self.popen.wait(20)


class Mosquitto(Process):
    """With Mosquitto's default limits, unless given a configuration."""

    def __init__(self, folder, configuration=None, port=None):
        self.port = port or free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        text = configuration or f"listener {self.port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
        # Started by root, it would otherwise become a user who cannot read the test's files.
        (path := folder / f"mosquitto-{self.port}.conf").write_text(f"{text}user {getpass.getuser()}\n")
        super().__init__([MOSQUITTO, "-c", path], folder / "mosquitto.log")

    def start(self):
        super().start()
        wait_for(lambda: listening(self.port))
        return self


class Postgres(Process):
    def __init__(self):
        self.folder, self.port, self._names = Path(tempfile.mkdtemp(prefix="wardwave-pg-")), free_port(), count()
        owner = {"user": "postgres", "cwd": self.folder} if os.geteuid() == 0 else {}  # it refuses to run as root
        if owner:
            shutil.chown(self.folder, "postgres")
        data = self.folder / "data"
        initdb = [INITDB, "-D", data, "-U", "wardwave", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync"]
        subprocess.run(initdb, check=True, capture_output=True, **owner)
        server = [Path(INITDB).with_name("postgres"), "-D", data, "-p", self.port, "-h", "127.0.0.1", "-k", ""]
        super().__init__(server, self.folder / "log", **owner)

    def url(self, name="postgres"):
        return f"postgresql://wardwave@127.0.0.1:{self.port}/{name}"

    def start(self):
        super().start()
        wait_for(self._answers)
        return self

    def _answers(self):
        try:
            psycopg.connect(self.url()).close()
        except psycopg.OperationalError:
            return False
        return True

    def new_database(self):
        name = f"ward{next(self._names)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def crash(self):
        self.popen.send_signal(signal.SIGQUIT)  # immediate shutdown: no checkpoint, and recovery at the next start
        self.popen.wait(20)

    def remove(self):
        if self.popen.poll() is None:
            self.signal(signal.SIGCONT)
            self.crash()
        shutil.rmtree(self.folder)
