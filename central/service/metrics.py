"""Prometheus metrics, read from the service's own state when they are scraped."""

from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from central.service import queries
from central.service.central import Central
from triage.records import RANK
from triage.text import InputError, Text, failure_of


class _Readings(Collector):
    def __init__(self, current: Callable[[], Central | None]) -> None:
        self._current = current

    def collect(self) -> Iterator[Metric]:
        central = self._current()
        yield GaugeMetricFamily("wardwave_active", "1 for the central that writes, 0 for a standby", bool(central))
        if central is None:
            return
        yield GaugeMetricFamily("wardwave_broker_connected", "Connected to the broker", central.link.connected.is_set())
        yield GaugeMetricFamily("wardwave_degraded", "The database is failing", bool(central.status().degraded))
        yield GaugeMetricFamily("wardwave_inbox_bytes", "Received and waiting for the engine", central.inbox.size)
        yield GaugeMetricFamily("wardwave_unsaved_events", "Acted on, not yet stored", len(central.ledger.batch.events))
        health = queries.health(central.ledger)
        counts = Counter({(ward, priority, "unacknowledged"): 0 for ward in central.site.ward for priority in RANK})
        counts.update((alarm.ward, alarm.priority, alarm.state) for alarm in central.ledger.engine.open_alarms())
        alarms = GaugeMetricFamily("wardwave_alarms", "Alarms not yet cleared", labels=["ward", "priority", "state"])
        for labels, count in counts.items():
            alarms.add_metric(labels, count)
        silent = GaugeMetricFamily("wardwave_receiver_silent", "The receiver is silent", labels=["receiver"])
        for receiver in health.receivers:
            silent.add_metric([receiver.id], receiver.state == "silent")
        events = CounterMetricFamily("wardwave_events", "Events by outcome", labels=["gateway", "outcome"])
        dropped = CounterMetricFamily("wardwave_dropped_messages", "Dropped from a full inbox", labels=["gateway"])
        for g in health.gateways:
            outcomes = {"new": g.events, "duplicate": g.duplicates, "rejected": g.rejected, "reused_id": g.reused_ids}
            for outcome, count in outcomes.items():
                events.add_metric([g.id, outcome], count)
            dropped.add_metric([g.id], g.dropped)
        failures = CounterMetricFamily("wardwave_triage_failures", "Errors in the stages after alarms", labels=["part"])
        for failure in health.failures:
            failures.add_metric([failure.part], failure.count)
        yield from (alarms, silent, events, dropped, failures)


@asynccontextmanager
async def metrics_server(host: str, port: int, current: Callable[[], Central | None]) -> AsyncIterator[None]:
    """`/metrics`, and `/health` for a container's check. Both run on the service's loop, so they freeze with it."""
    registry = CollectorRegistry()
    registry.register(_Readings(current))
    ProcessCollector(registry=registry)

    async def metrics(_: web.Request) -> web.Response:
        return web.Response(body=generate_latest(registry), headers={"Content-Type": CONTENT_TYPE_LATEST})

    async def health(_: web.Request) -> web.Response:
        if (central := current()) is None:
            return web.Response(text="standby")
        trouble = central.status().degraded or (None if central.link.connected.is_set() else "no broker")
        return web.Response(text=trouble or "online", status=503 if trouble else 200)

    app = web.Application()
    app.add_routes([web.get("/metrics", metrics), web.get("/health", health)])
    runner = web.AppRunner(app, access_log=None)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise InputError(
                Text(
                    "--metrics: cannot listen on {host}:{port}: {why}",
                    "--metrics: {host}:{port} で待ち受けできません: {why}",
                )(host=host, port=port, why=failure_of(error))
            ) from None
        yield
    finally:
        await runner.cleanup()
