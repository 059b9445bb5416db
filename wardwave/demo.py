"""The demo's back end: broker, central and simulated hospital on a thread of their own, with a simulated past."""

import asyncio
import random
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread

from sqlalchemy import Engine as Database

from broker.address import Address
from broker.embedded import embedded_broker
from broker.link import running
from central.service import offline
from central.service.serve import Service
from central.store.database import open_database, transaction
from central.store.importing import register_site, store_changes
from gateway.publisher import Publisher
from gateway.simulator import stories
from gateway.spool import Raw, Spool
from triage.causes import CAUSES, Cause
from triage.commands import Close, Command, RecordRemedy
from triage.engine.engine import Engine
from triage.engine.replay import Log, replay
from triage.problems.records import problem_id
from triage.records import Outline
from triage.site import Site
from triage.times import DAY_S
from wardwave import options

PAST_DAYS = 60  # a month, and the month before to compare it with


def seed_past(database: Database, site: Site, seed: int, now: float) -> None:
    """All of it runs through the real engine. A simulated nurse acknowledges, and an engineer confirms the truth."""
    rng = random.Random(seed)
    with database.connect() as connection, transaction(connection):
        register_site(connection, site)
        runs = [_played(site, stories.weeks(site, seed, now, PAST_DAYS)).take_changes()]
        for stay in runs[0].placements.values():
            stay.until = stay.until or now
        for truth, events in stories.episodes(site, seed, now, PAST_DAYS // 3):
            engine = _played(site, events)
            for incident in list(engine.changes.incidents.values()):
                if incident.owner == "engineer" and not incident.merged_into and now - incident.opened_at > 6 * DAY_S:
                    _confirm(engine, incident.id, truth)
            runs.append(replace(engine.take_changes(), placements={}))
        for changes in runs:
            for alarm in changes.alarms.values():
                alarm.state, alarm.acknowledged_at = "cleared", alarm.raised_at + round(5 + rng.expovariate(1 / 30))
            store_changes(connection, site, changes)


def _played(site: Site, events: list[Raw]) -> Engine:
    log = Log(site)
    for event in events:
        log.add(event)
    return replay(site, log)


def _moved_lamp(site: Site, now: float) -> RecordRemedy:
    ward, when = site.wards[-1].id, datetime.fromtimestamp(now - stories.LAMP_MOVED_DAYS_AGO * DAY_S, site.zone)
    lamp = Outline(id=problem_id(ward, "ward"), ward=ward, scope="ward", hours=[19], candidates=["broadband_noise"])
    return RecordRemedy(problem=lamp.id, about=lamp, remedy="廊下のLEDをアンテナから離した (moved the LED)", when=when)


def _confirm(engine: Engine, name: str, cause: Cause) -> None:
    action = Close.model_validate({"incident": name, "cause": cause, "remedy": CAUSES[cause].remedy.ja})
    at = datetime.fromtimestamp(engine.now, engine.site.zone)
    command = Command(id=name, at=at, by="simulated", role="engineer", action=action)
    engine.command(command, engine.now, engine.changes.incidents[name])


async def _run(
    site: Site, folder: Path, seed: int, started: Future[tuple[Address, Service, asyncio.AbstractEventLoop]]
) -> None:
    url = f"sqlite:///{folder / 'demo.db'}"
    now = time.time()
    for action in (*stories.records(site, seed, datetime.now(site.zone).date()), _moved_lamp(site, now)):
        offline.apply(url, site, "simulated", "engineer", action)
    database = open_database(url)
    seed_past(database, site, seed, now)
    async with embedded_broker(()) as address:
        service = Service(site, database, address)
        with closing(Spool(folder / "spool.db")) as spool:
            publisher = Publisher(site.id, "simulator", address, spool)

            async def tell_story() -> None:
                while service.central is None:
                    await asyncio.sleep(0.01)
                await service.central.link.connected.wait()
                started.set_result((address, service, asyncio.get_running_loop()))
                await stories.play(stories.story(site, seed, time.time()), publisher)

            async with running(publisher.run(), tell_story()):
                await service.run()
    database.dispose()


@contextmanager
def back_end(site: Site, seed: int) -> Iterator[Address]:
    """Leaves nothing behind: it has a port and a temporary folder of its own."""
    started: Future[tuple[Address, Service, asyncio.AbstractEventLoop]] = Future()

    def work(folder: Path) -> None:
        try:
            options.run_async(_run(site, folder, seed, started))
        except BaseException as error:
            if started.done():
                raise
            started.set_exception(error)

    with TemporaryDirectory(prefix="wardwave-demo-", ignore_cleanup_errors=True) as folder:
        thread = Thread(target=work, args=(Path(folder),), daemon=True)
        thread.start()
        address, service, loop = started.result()
        try:
            yield address
        finally:
            if thread.is_alive():
                loop.call_soon_threadsafe(service.stop.set)
            thread.join(5)
