"""Calls and escalations reach a person, through Apprise and a mock service."""

from contextlib import asynccontextmanager

import pytest
from aiohttp import web

from broker.embedded import free_port
from broker.session import Session
from central.service.pager import check_addresses
from central.store import schema
from central.store.database import connected
from tests.support.live import Live, until
from tests.support.screen import screen_of
from tests.support.ward import SITE, SITE_TOML
from triage.commands import Acknowledge, SeeCall
from triage.site import parse_site
from triage.text import InputError

PAGING = """
[paging]
phs = "7123"
language = "en"
steps = [
  {{ name = "on call", urls = ["json://127.0.0.1:{port}/first-SECRET"], wait_s = 60 }},
  {{ name = "chief", urls = ["json://127.0.0.1:{port}/second"], wait_s = 60, only = "calls" }},
]
last_resort = {{ name = "night sister", urls = ["json://127.0.0.1:{port}/last"], phs = "7999", wait_s = 60 }}
"""


@asynccontextmanager
async def paged_site(*broken):
    messages = []

    async def take(request):
        name = request.path.strip("/").removesuffix("-SECRET")
        messages.append((name, await request.json()))
        return web.Response(status=500 if name in broken else 200)

    app, port = web.Application(), free_port()
    app.router.add_post("/{name}", take)
    await (runner := web.AppRunner(app)).setup()
    await web.TCPSite(runner, "127.0.0.1", port).start()
    try:
        yield parse_site(SITE_TOML + PAGING.format(port=port)), messages
    finally:
        await runner.cleanup()


@asynccontextmanager
async def station_with_a_call(address, db, site):
    async with (
        Live(address, db, site) as live,
        screen_of(Session(site, address, "nao", "nurse"), size=(120, 24)) as screen,
    ):
        await live.event("battery_low", 6002, "start", bed="701-1")
        await screen.shows("701-1 +6002")
        await screen.press("e", "Call to the engineer")
        yield live, screen


async def test_a_call_goes_up_the_steps_across_a_restart_until_it_is_seen(address, sqlite):
    async with paged_site() as (site, messages), station_with_a_call(address, sqlite, site) as (live, screen):
        await screen.shows(r"Sent to on call, not yet seen \(PHS 7123\)")
        assert "bed 701-1, channel 6002" in messages[0][1]["message"]
        await live.stop(crash=True)
        await live.start()
        await live.at(61)
        await screen.shows("Sent to chief")
        (incident,) = screen.app.session.incidents
        await (await live.session()).command(SeeCall(incident=incident))
        await screen.press("escape", r"\[seen by kim")
        await live.at(500)
        await screen.press("h", "Open calls to the engineer: 1")
    assert [name for name, _ in messages] == ["first", "second"]
    with connected(sqlite) as connection:
        assert not [
            table
            for table in schema.metadata.sorted_tables
            if "SECRET" in str(connection.execute(table.select()).all())
        ]


async def test_a_failed_step_hands_on_at_once_and_the_last_resort_is_named(address, sqlite):
    async with (
        paged_site("first", "second", "last") as (site, messages),
        station_with_a_call(address, sqlite, site) as (live, screen),
    ):
        await screen.shows("Sending FAILED: phone night sister, PHS 7999")
        await live.at(61)
        await until(lambda: len(messages) == 4)
        assert [name for name, _ in messages] == ["first", "second", "last", "last"]
        await screen.press("2", r"\[seen by nao")


async def test_with_no_paging_the_station_says_that_nobody_was_told(address, sqlite):
    async with station_with_a_call(address, sqlite, SITE) as (_, screen):
        await screen.press("escape", r"\[nobody was told: phone the engineer\]")


async def test_a_high_alarm_is_escalated_until_it_is_acknowledged(address, sqlite):
    async with paged_site() as (site, messages), Live(address, sqlite, site) as live:
        session = await live.session()
        for channel in (6002, 6005):
            await live.event("battery_empty", channel, "start")
        for at, step in ((120, 0), (181, 1)):
            await live.at(at)
            await until(
                lambda step=step: {alarm.page and alarm.page.step for alarm in session.alarms.values()} == {step}
            )
        await session.command(Acknowledge(alarms={alarm.id: alarm.revision for alarm in session.alarms.values()}))
    assert [(name, "6002" in said["message"], "6005" in said["message"]) for name, said in messages] == [
        ("first", True, True),
        ("last", True, True),
    ]


@pytest.mark.parametrize("urls", ["[]", '["nonsense://x"]', '["json://${NOT_SET}/x"]'])
def test_an_address_that_cannot_work_is_refused_at_the_start(urls):
    with pytest.raises(InputError, match="“chief” needs urls"):
        check_addresses(parse_site(f'{SITE_TOML}\n[[paging.steps]]\nname = "chief"\nurls = {urls}').paging)
