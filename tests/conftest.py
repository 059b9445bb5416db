import json
import os
import subprocess

import pytest
from hypothesis import HealthCheck, settings

from broker.address import Address
from broker.embedded import embedded_broker
from tests.support import servers
from tests.support.ward import SITE_TOML

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def needs(program, name):
    if program is None:
        (pytest.fail if os.environ.get("WARDWAVE_REQUIRE_SERVERS") else pytest.skip)(f"{name} is not installed")


@pytest.fixture(autouse=True)
def private_environment(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    monkeypatch.setenv("TZ", "America/New_York")  # for child processes: nothing may depend on the PC's zone
    for name in ("WARDWAVE_DB", "WARDWAVE_BROKER", "WARDWAVE_BROKER_PASSWORD"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def start():
    """Starts a process, and makes sure that it is gone after the test."""
    started = []
    yield lambda process: started.append(process.start()) or process
    for process in reversed(started):
        process.kill()


@pytest.fixture
def mosquitto_installed():
    needs(servers.MOSQUITTO, "Mosquitto")


@pytest.fixture
def mosquitto(mosquitto_installed, tmp_path, start):
    return start(servers.Mosquitto(tmp_path))


@pytest.fixture
async def address(request):
    """Mosquitto where it is installed, and otherwise the embedded broker."""
    if servers.MOSQUITTO:
        yield Address.parse(request.getfixturevalue("mosquitto").url)
    else:
        async with embedded_broker(()) as embedded:
            yield embedded


def _postgres():
    needs(servers.INITDB, "PostgreSQL")
    server = servers.Postgres().start()
    yield server
    server.remove()


postgres = pytest.fixture(scope="session", name="postgres")(_postgres)
own_postgres = pytest.fixture(name="own_postgres")(_postgres)


@pytest.fixture
def sqlite(tmp_path):
    return f"sqlite:///{tmp_path / 'ward.db'}"


@pytest.fixture(params=["sqlite", "postgres"])
def db(request, sqlite):
    return sqlite if request.param == "sqlite" else request.getfixturevalue("postgres").new_database()


@pytest.fixture
def site_file(tmp_path):
    (path := tmp_path / "site.toml").write_text(SITE_TOML, encoding="utf-8")
    return path


class Result:
    def __init__(self, run):
        self.code, self.raw, self.err = run.returncode, run.stdout, run.stderr.decode()
        self.out = run.stdout.decode(errors="replace")

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def wardwave(tmp_path):
    """Runs the real command, and checks its exit status and that it left no traceback."""

    def run(*arguments, code=0, stdin=b""):
        command = [*servers.WARDWAVE, *map(str, arguments)]
        result = Result(subprocess.run(command, cwd=tmp_path, input=stdin, capture_output=True, timeout=120))
        assert (result.code, "Traceback" in result.err) == (code, False), result.err
        return result

    return run
