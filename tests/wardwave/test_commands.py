import gzip
import json
import urllib.error
import urllib.request

import pytest

from broker.embedded import free_port
from broker.session import Session
from gateway.simulator.sites import site_toml
from tests.support.hl7 import alert
from tests.support.screen import screen_of
from tests.support.servers import WARDWAVE, Process, listening, wait_for
from tests.support.ward import SITE_TOML, SUPERVISED_TOML, event
from triage.site import parse_site
from wardwave.demo import back_end

STORY = [
    event(0, "admit", 6002, bed="701-1"),
    event(60, "battery_low", 6002, "start"),
    event(90, "signal_loss", 6002, "start"),
]
LINES = "\n".join(json.dumps(raw) for raw in STORY)


@pytest.mark.parametrize(
    "data",
    [
        LINES.encode(),
        f"\n{LINES}\n{LINES}\n".replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(LINES.encode()),
        json.dumps(STORY[::-1], indent=1).encode(),
    ],
    ids=["plain", "utf-16, twice", "gzip", "one array, backwards"],
)
def test_replay_runs_out_the_last_onset_delay_and_no_more(wardwave, site_file, data):
    site_file.write_text(SUPERVISED_TOML, encoding="cp932")
    result = wardwave("replay", "--site", site_file, "-", "--json", stdin=data).json
    assert [(a["kind"], a["priority"], a["raised_at"][11:], a["ended_at"]) for a in result["alarms"]] == [
        ("battery_low", "medium", "09:01:00+09:00", None),
        ("signal_loss", "high", "09:01:40+09:00", None),
    ]
    assert [(i["cause"], i["channels"], i["closed_at"]) for i in result["incidents"]] == [("battery", [6002], None)]


def test_replay_gives_an_account_and_reports_a_bad_line(wardwave, site_file):
    result = wardwave("replay", "--site", site_file, "-", stdin=f"{LINES}\n{{oops\n".encode())
    assert "2. Does the monitor say why? a battery warning" in result.out
    assert "line 4: not JSON" in result.err


def test_a_converted_hl7_alert_replays_as_an_electrode_incident(wardwave, site_file):
    events = wardwave(
        "convert", "hl7", "-", "--site", site_file, "--receiver", "rx-7e", stdin=alert(bed="^^2").encode()
    ).raw
    (incident,) = wardwave("replay", "--site", site_file, "-", "--json", stdin=events).json["incidents"]
    assert (incident["cause"], incident["beds"]) == ("electrode", ["2"])


def test_a_simulated_file_replays_to_its_true_cause(wardwave, tmp_path):
    wardwave("simulate", "--fault", "booster_unpowered", "--minutes", 8, "--out", "sim")
    (incident,) = wardwave("replay", "--site", "sim/site.toml", "sim/events.jsonl", "--json").json["incidents"]
    (truth,) = json.loads((tmp_path / "sim/truth.json").read_text())["faults"]
    assert (incident["cause"], incident["channels"]) == (truth["cause"], truth["channels"])


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("replay --site none.toml x", "cannot read none.toml"),
        ("replay --site site.toml site.toml", "line 2: not JSON"),
        ("serve --site site.toml --db mysql://x/y", "mysql is not supported"),
        ("serve --site site.toml --db sqlite:///site.toml", "not a database"),
        ("export alarms --db sqlite:///none.db", "no database at none.db"),
        ("convert hl7 site.toml --site site.toml --receiver rx-7e", "no HL7 message"),
        ("convert hl7 site.toml --site site.toml --receiver rx-9", "which has: rx-7e, rx-6w"),
        ("channels check .", "cannot read ."),
        ("tui --site site.toml --ward 9X", "which has: 7E, 6W"),
        ("web --site site.toml --listen 0.0.0.0:8000", "has no login"),
        ("simulate --fault gremlins --out x", "choose from adjacent_channel"),
    ],
)
def test_what_cannot_be_used_exits_2_with_the_cause(wardwave, site_file, arguments, reason):
    assert reason in wardwave(*arguments.split(), code=2).err
    assert site_file.read_text() == SITE_TOML


def test_doctor_fails_on_what_is_missing(wardwave, site_file, sqlite):
    out = wardwave(
        "doctor", "--site", site_file, "--db", sqlite, "--broker", f"mqtt://127.0.0.1:{free_port()}", code=1
    ).out
    assert [line.split()[:2] for line in out.splitlines()][-3:] == [
        ["warn", "paging"],
        ["FAIL", "database"],
        ["FAIL", "broker"],
    ]


async def test_the_demo_shows_an_alarm_and_a_simulated_month():
    site = parse_site(site_toml())
    with back_end(site, 1) as address:
        async with screen_of(Session(site, address, "demo", "engineer"), ward="5N") as screen:
            await screen.shows(r"(Battery low|Signal loss) .* Battery")
            await screen.press("3", r"Incidents +1,\d{3} +1,\d{3}")
            await screen.press("2", r"5N +Room 504 +open")
            await screen.press("end", r"4S +The ward +fixed")
    assert not listening(address.port)


def test_the_browser_view_serves_only_its_own_pages(start, site_file, tmp_path):
    port, opener = free_port(), urllib.request.build_opener(urllib.request.ProxyHandler({}))
    arguments = [
        "web",
        "--site",
        site_file,
        "--listen",
        f"127.0.0.1:{port}",
        "--broker",
        f"mqtt://127.0.0.1:{free_port()}",
    ]
    start(Process([*WARDWAVE, *arguments], tmp_path / "log"))
    wait_for(lambda: listening(port))
    assert 'data-socket="ws"' in opener.open(f"http://127.0.0.1:{port}/").read().decode()
    for header in ({"Origin": "http://elsewhere.example"}, {"Host": "elsewhere.example"}):
        with pytest.raises(urllib.error.HTTPError, match="403"):
            opener.open(urllib.request.Request(f"http://127.0.0.1:{port}/ws", headers=header))
