"""The generated configuration on a real Mosquitto."""

import ssl
import subprocess
from contextlib import AsyncExitStack
from pathlib import Path

import pytest

from broker.address import Address
from broker.embedded import free_port
from broker.link import running
from broker.session import Session
from tests.central.test_delivery import exported, seen
from tests.support.live import Live, Probe, until
from tests.support.servers import Mosquitto
from tests.support.ward import SITE_TOML, event
from triage.commands import Close
from triage.site import parse_site
from triage.text import InputError

PEOPLE = """
[[gateways]]
id = "east"
receivers = ["rx-7e"]
[[gateways]]
id = "west"
receivers = ["rx-6w"]
[[operators]]
id = "nao"
role = "nurse"
[[operators]]
id = "eng"
role = "engineer"
[[operators]]
id = "chair"
role = "committee"
"""
SITE = parse_site(SITE_TOML + PEOPLE)
TOPICS = {
    # Topic: who may write it, and who may read it.
    "events/east": ({"east"}, {"central"}),
    "events/west": ({"west"}, {"central"}),
    "receipts/east": ({"central"}, {"east"}),
    "status": ({"central"}, {"central", "east", "west", "nao", "eng", "chair"}),
    "alarms/7E/A1": ({"central"}, {"nao", "eng", "chair"}),
    "incidents/7E/I1": ({"central"}, {"nao", "eng", "chair"}),
    "beds/7E": ({"central"}, {"nao", "eng", "chair"}),
    "request/nurse/nao": ({"nao"}, {"central"}),
    "request/engineer/eng": ({"eng"}, {"central"}),
    "request/engineer/nao": (set(), set()),
    "request/nurse/chair": (set(), set()),
    "response/nao/c1": ({"central"}, {"nao"}),
}
ROOT = Path(__file__).parents[2]


@pytest.fixture
def secured(mosquitto_installed, tmp_path, wardwave, start):
    """Starts a broker for two hospitals, over TLS, and gives the address for an account."""
    (tmp_path / "a.toml").write_text(SITE_TOML + PEOPLE)
    (tmp_path / "b.toml").write_text(SITE_TOML.replace('id = "test"', 'id = "other"') + PEOPLE)
    subprocess.run(["sh", ROOT / "deploy/make-certificates.sh", "IP:127.0.0.1"], cwd=tmp_path, check=True)
    port = free_port()
    options = (
        f"--site a.toml --site b.toml --out broker --listen 127.0.0.1:{port} --tls-cert cert.pem --tls-key key.pem"
    )
    wardwave("broker-config", *options.split())
    start(Mosquitto(tmp_path, (tmp_path / "broker/mosquitto.conf").read_text(), port))

    def address(name, password_of=None, ca=f"&ca={tmp_path}/ca.pem"):
        login = f"{name}@" if name else ""
        secret = f"{tmp_path}/broker/accounts/{password_of or name}"
        parsed = Address.parse(f"mqtts://{login}127.0.0.1:{port}?password_file={secret}{ca}")
        parsed.tls.verify_flags |= ssl.VERIFY_X509_STRICT  # as Python does from 3.13
        return parsed

    return address


async def test_each_account_can_write_and_read_its_own_topics_and_no_others(secured):
    names = [f"test.{name}" for name in TOPICS["status"][1]] + ["other.central", "other.east", "other.eng"]
    async with AsyncExitStack() as stack:
        probes = {name: await stack.enter_async_context(Probe(secured(name), "#").connected()) for name in names}
        for name, probe in probes.items():
            for topic in TOPICS:
                probe.publish(topic, name)
            await probe.link.publish_last(probe.topics.root + "nowhere", b"")  # answered once the rest are through
        probes["test.central"].publish("status", "done")
        ours = [probe for name, probe in probes.items() if name.startswith("test.")]
        await until(lambda: all(("status", "done") in probe.heard for probe in ours))
    passed = {(t, writer, name) for name, probe in probes.items() for t, writer in probe.heard if writer != "done"}
    assert passed == {
        (t, f"test.{w}", f"test.{r}") for t, (writers, readers) in TOPICS.items() for w in writers for r in readers
    }


@pytest.mark.parametrize(
    ("login", "reason"),
    [
        ({"name": "", "password_of": "test.eng"}, "Not authorized"),
        ({"name": "test.eng", "password_of": "test.nao"}, "Not authorized"),
        ({"name": "test.eng", "ca": ""}, "CERTIFICATE_VERIFY_FAILED"),
    ],
)
async def test_no_login_a_wrong_password_and_an_unknown_certificate_do_not_connect(secured, login, reason):
    probe = Probe(secured(**login), "status")
    async with running(probe.link.run()):
        assert reason in await until(lambda: probe.link.error)


async def test_gateways_keep_to_their_receivers_and_operators_to_their_roles(secured, sqlite):
    live = Live(secured("test.central"), sqlite, SITE)
    live.probe = Probe(secured("test.east"), "receipts/east")
    people = {"nao": "nurse", "eng": "engineer", "chair": "committee"}
    sessions = {name: Session(SITE, secured(f"test.{name}"), name, role) for name, role in people.items()}
    async with live, running(*(session.run() for session in sessions.values())):
        forged = {"id": "c", "at": "2026-04-01T09:00:00", "kind": "command", "by": "eng", "role": "engineer"}
        live.probe.publish("events/east", [event(0, "battery_low", 6010, "start", receiver="rx-6w"), forged])
        await until(lambda: len(live.probe.rejected()) == 2)
        assert "does not give 'rx-6w' to this gateway" in live.probe.rejected()[0]["reason"]
        await live.probe.send(event(0, "battery_low", 6002, "start"), gateway="east")
        (alarm,) = await until(lambda: sessions["chair"].alarms.values())
        close = Close(incident=alarm.incident, cause="battery", remedy="changed")
        await until(lambda: all(session.health == "online" for session in sessions.values()))
        for name, action in (("chair", seen(alarm)), ("nao", close)):
            with pytest.raises(InputError, match="may not do this"):
                await sessions[name].command(action)
        await sessions["nao"].command(seen(alarm))
        await sessions["eng"].command(close)
    assert [(row["operator"], row["action"], row["refusal"] is None) for row in exported(sqlite, "audit")] == [
        ("chair", "acknowledge", False),
        ("nao", "close", False),
        ("nao", "acknowledge", True),
        ("eng", "close", True),
    ]


def test_passwords_are_random_private_and_kept_when_the_configuration_is_written_again(wardwave, tmp_path, site_file):
    assert "[[gateways]]" in wardwave("broker-config", "--site", site_file, "--out", "broker", code=2).err
    passwords = []
    for people in (PEOPLE, PEOPLE.replace("nao", "rin")):
        site_file.write_text(SITE_TOML + people)
        wardwave("broker-config", "--site", site_file, "--out", "broker")
        passwords.append({path.name: path.read_text() for path in (tmp_path / "broker/accounts").glob("test.*")})
    assert len(set(passwords[1].values())) == 7 and passwords[0]["test.eng"] == passwords[1]["test.eng"]
    assert "test.nao" not in (tmp_path / "broker/passwords").read_text()
    assert (tmp_path / "broker/accounts/test.eng").stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("folder", ["broker", "central/store/secrets", "migrations/secrets"])
def test_passwords_are_never_written_among_the_source(wardwave, tmp_path, folder):
    (tmp_path / "a.toml").write_text(SITE_TOML + PEOPLE)
    for marker in ("broker/__init__.py", "central/__init__.py", "migrations/env.py", "migrations/versions/0001.py"):
        (tmp_path / "src" / marker).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "src" / marker).touch()
    assert (
        "no place for passwords" in wardwave("broker-config", "--site", "a.toml", "--out", f"src/{folder}", code=2).err
    )
    assert not list(tmp_path.rglob("accounts"))
