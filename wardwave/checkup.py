"""The checks of `wardwave doctor`."""

import asyncio
import shutil
import time
from pathlib import Path
from typing import Literal

from pydantic import ValidationError
from sqlalchemy import func, select

from broker.address import Address
from broker.link import Link, running, wait
from broker.payloads import Status, decode
from broker.topics import STATUS_EVERY_S, Topics
from central.service import pager
from central.store import schema
from central.store.database import HEAD, open_database, require_unicode
from triage.events import EVENT
from triage.site import Site
from triage.text import InputError, Text, located, verbatim
from triage.times import seconds

CLOCK_TOLERANCE_S = 5
LOW_DISK_BYTES = 1 << 30

Result = tuple[Literal["ok", "warn", "FAIL"], str, Text]


def of_site(site: Site) -> list[Result]:
    beds = sum(len(ward.room_of) for ward in site.wards)
    results: list[Result] = [
        (
            "ok",
            "site",
            Text("{count} wards, {beds} beds, {count2} receivers", "{count}病棟、{beds}床、受信機{count2}台")(
                count=len(site.wards), beds=beds, count2=len(site.receivers)
            ),
        )
    ]
    served, fed = {r.ward for r in site.receivers}, {name for gateway in site.gateways for name in gateway.receivers}
    results += [
        ("warn", "site", Text("ward {ward} has no receiver", "病棟 {ward} に受信機がありません")(ward=ward))
        for ward in site.ward
        if ward not in served
    ]
    for receiver in site.receivers:
        if not receiver.silent_after_s:
            results.append(
                (
                    "warn",
                    "site",
                    Text(
                        "{id} is not supervised: its silence raises no alarm",
                        "{id} は死活監視されていません。停止してもアラームになりません",
                    )(id=receiver.id),
                )
            )
        if site.gateways and receiver.id not in fed:
            results.append(
                (
                    "FAIL",
                    "site",
                    Text("no gateway may send events for {id}", "{id} のイベントを送信できるゲートウェイがありません")(
                        id=receiver.id
                    ),
                )
            )
    return results


def of_paging(site: Site, *, test: bool) -> list[Result]:
    paging = site.paging
    try:
        pager.check_addresses(paging)
    except InputError as error:
        return [("FAIL", "paging", error.text)]
    results: list[Result] = []
    if not (paging.steps_for("calls") or paging.phs):
        words = Text("“Call engineer” tells nobody, and shows no number", "「技士に連絡」の通知先もPHS番号も未設定です")
        results.append(("warn", "paging", words))
    message = Text("This is a test. Nothing needs doing.", "テスト送信です。対応は不要です。").to(paging.language)
    for step in filter(None, (*paging.steps, paging.last_resort) if test else ()):
        sent = pager.send(step, "Wardwave", message)
        outcome = Text("sent", "送信しました") if sent else Text("failed", "送信できません")
        results.append(("ok" if sent else "FAIL", "paging", located(step.name, outcome)))
    return results


def _clock(subject: Text, ahead_s: float) -> Result:
    ahead = Text("{who} is {s:.0f} s ahead of this PC", "{who} の時計はこのPCより{s:.0f}秒進んでいます")
    behind = Text("{who} is {s:.0f} s behind this PC", "{who} の時計はこのPCより{s:.0f}秒遅れています")
    if abs(ahead_s) <= CLOCK_TOLERANCE_S:
        return (
            "ok",
            "clock",
            Text("{subject} agrees with this PC", "{subject} の時計はこのPCと一致しています")(subject=subject),
        )
    return "warn", "clock", (ahead if ahead_s > 0 else behind)(who=subject, s=abs(ahead_s))


def of_database(site: Site, url: str) -> list[Result]:
    try:
        database = open_database(url)
        with database.connect() as connection:
            require_unicode(connection)
    except InputError as error:
        return [("FAIL", "database", error.text)]
    results: list[Result] = [
        ("ok", "database", Text("{d}, schema {s}", "{d}、スキーマ {s}")(d=database.dialect.name, s=HEAD))
    ]
    with database.connect() as connection:
        if database.dialect.name == "sqlite":
            if (verdict := connection.exec_driver_sql("PRAGMA quick_check(1)").scalar()) != "ok":
                return [
                    (
                        "FAIL",
                        "database",
                        Text(
                            "damaged; restore a backup: {verdict}",
                            "破損しています。バックアップから復元してください: {verdict}",
                        )(verdict=verdict),
                    )
                ]
            free = shutil.disk_usage(Path(database.url.database or "").resolve().parent).free
            results.append(
                (
                    "ok" if free > LOW_DISK_BYTES else "warn",
                    "disk",
                    Text("{n:.1f} GiB free", "空き {n:.1f} GiB")(n=free / (1 << 30)),
                )
            )
        else:
            results.append(
                _clock(
                    Text("the database", "データベース"),
                    connection.execute(select(func.now())).scalar_one().timestamp() - time.time(),
                )
            )
        events = schema.events.c
        recent = select(events.gateway, events.received_at, events.body).where(
            events.site == site.id, events.gateway.is_not(None)
        )
        latest = reversed(connection.execute(recent.order_by(events.received_at.desc()).limit(2_000)).all())
        for gateway, row in {row.gateway: row for row in latest}.items():
            if abs(lag_s := row.received_at - seconds(EVENT.validate_json(row.body).at, site.zone)) > CLOCK_TOLERANCE_S:
                results.append(
                    (
                        "warn",
                        "clock",
                        Text(
                            "gateway {gateway}'s last event was stamped {lag_s:+.0f} s from its arrival",
                            "ゲートウェイ {gateway} の最新イベントの時刻は、到着時刻と {lag_s:+.0f} 秒ずれています",
                        )(gateway=gateway, lag_s=-lag_s),
                    )
                )
    database.dispose()
    return results


async def of_network(site: Site, address: Address) -> list[Result]:
    heard: list[Status] = []
    fresh = asyncio.Event()

    def receive(_: str, payload: bytes, retained: bool) -> None:
        try:
            if not retained:
                heard.append(decode(Status, payload))
                fresh.set()
        except ValidationError:
            return

    link = Link(address, [Topics(site.id).status], receive)
    async with running(link.run()):
        if connected := await wait(link.connected, 3):
            await wait(fresh, 2.5 * STATUS_EVERY_S)
    if not connected:
        return [
            (
                "FAIL",
                "broker",
                Text("no connection to {address}: {error}", "{address} に接続できません: {error}")(
                    address=address, error=link.error or "no answer"
                ),
            )
        ]
    results: list[Result] = [("ok", "broker", verbatim(str(address)))]
    if address.host not in ("127.0.0.1", "localhost", "::1") and not (address.tls and address.username):
        results.append(
            (
                "warn",
                "broker",
                Text("it is reached over a network without {w}", "{w} なしでネットワーク経由で接続しています")(
                    w=Text("a login", "ログイン") if address.tls else "TLS"
                ),
            )
        )
    if not heard or heard[-1].state != "online":
        return [
            *results,
            (
                "FAIL",
                "central",
                Text(
                    "it sends no status; is `wardwave serve` running for this site?",
                    "状態の通知がありません。この施設の `wardwave serve` は動いていますか",
                ),
            ),
        ]
    degraded = heard[-1].degraded
    results.append(
        ("FAIL", "central", Text("degraded: {degraded}", "縮退運転中: {degraded}")(degraded=degraded))
        if degraded
        else ("ok", "central", Text("online", "稼働中"))
    )
    return [*results, _clock(Text("central", "サーバ"), heard[-1].at - time.time())]
