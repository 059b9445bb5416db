"""The engine, together with everything that it has done but that is not yet in the database."""

import logging
from collections.abc import Iterable
from datetime import datetime
from itertools import count

from broker.payloads import GatewayHealth
from broker.topics import MAX_EVENTS
from central.service.clock import SLEWED_S
from central.service.ingest import Arrival, Reject
from central.store import recovery, register_tables
from central.store.finder import Known
from central.store.rows import AuditRow, alarm_row, body_of, incident_row, stay_row
from central.store.writer import KEPT_REJECTIONS, Batch
from triage.commands import Action, Command, Mending, RegisterAction, Resume, SetClockBack
from triage.engine.engine import Engine
from triage.engine.replay import canonical
from triage.events import Event, Levels
from triage.problems.level_hours import LevelHours
from triage.records import INCIDENT, Changes, Incident
from triage.text import InputError, Text, printable

CHECKPOINT_S = 60
CHECKPOINT_EVENTS = 50_000  # which bounds the time that a restart takes
MAX_UNSAVED_BYTES = 24 << 20
MAX_GATEWAYS = 1_000
KEPT_OUTCOMES = 2_000
KEPT_APPLIED = 30_000
KEPT_AMENDED = 100
LOG_FAILURES_S = 60

log = logging.getLogger("wardwave.central")


class Ledger:
    def __init__(self, engine: Engine, latest_events: Iterable[str] = ()) -> None:
        self.engine, self.site = engine, engine.site
        self.batch = Batch(register=register_tables.rows_of(self.site.id, engine.register))
        self.gateways = {gateway.id: GatewayHealth(gateway.id) for gateway in self.site.gateways}
        self.outcomes: dict[str, Text | None] = {}  # of recent commands: the refusal, if any
        self._applied, self._applied_before = set(map(hash, latest_events)), set[int]()
        self._amended: dict[str, Incident] = {}  # past incidents that commands have just changed
        self._writing, self._own_numbers = Batch(), count()
        self._levels = LevelHours(self.site)
        self._unsaved_bytes = self._writing_bytes = self._events_since_checkpoint = 0
        self._checkpoint_due = self._failure_logged_at = 0.0

    def health_of(self, gateway: str) -> GatewayHealth:
        if gateway not in self.gateways:
            if len(self.gateways) >= MAX_GATEWAYS:
                del self.gateways[min(self.gateways, key=lambda name: self.gateways[name].heard_at or 0)]
            self.gateways[gateway] = GatewayHealth(gateway)
        return self.gateways[gateway]

    def ingest(self, arrivals: list[Arrival], known: Known | None, now: float) -> None:
        """`known` is what the database holds under these ids, or None if it could not be asked."""
        batch, writing, site = self.batch, self._writing.events, self.site.id
        wards, last_gateway = {receiver.id: receiver.ward for receiver in self.site.receivers}, None
        if len(self._applied) > KEPT_APPLIED:
            self._applied, self._applied_before = set(), self._applied
        if known is None:
            known, batch.unchecked = {}, batch.unchecked or bool(arrivals)
        for gateway, event, body in arrivals:
            if gateway != last_gateway:
                last_gateway, health, receipt = gateway, self.health_of(gateway), batch.stored.setdefault(gateway, {})
                health.heard_at, unsaved = now, self._writing.stored.get(gateway, ())
            twins = known.get(name := event.id)
            if body in batch.events or body in writing or (twins and any(body == b for _, b in twins)):
                health.duplicates += 1
                receipt[name] = None
                continue
            if name in receipt or name in unsaved or (twins and any(gateway == sender for sender, _ in twins)):
                health.reused_ids += 1
                self._log(Reject(gateway, name, "id reused for other content; stored all the same"), now)
            ward = wards[event.receiver]
            if (key := hash(body)) in self._applied or key in self._applied_before:
                batch.unchecked = True  # acted on already, though the database could not say so, or does not have it
            elif not self._apply(gateway, event, now):
                continue
            else:
                health.events += 1
                if type(event) is Levels:
                    self.engine.add_levels_to(self._levels, event)
                elif event.kind != "heartbeat":
                    self._applied.add(key)
            if self._unsaved_bytes + self._writing_bytes > MAX_UNSAVED_BYTES:
                batch.unchecked = True  # acted on but not kept: its gateway will send it again
                continue
            self._unsaved_bytes += len(body) + 400
            batch.events[body] = (site, name, event.kind, gateway, ward, now, False, body)
            receipt[name] = None

    def _apply(self, gateway: str, event: Event, now: float) -> bool:
        try:
            self.engine.apply(event, now, gateway)
        except InputError as error:
            reason = str(error)
        except Exception:
            # One event that the rules cannot digest must not stop every other alarm.
            log.exception("the engine failed on event %r", event.id)
            reason = "central failed on this event; see its log"
            self.checkpoint_soon()
        else:
            return True
        self.reject([Reject(gateway, event.id, reason)], now)
        return False

    def reject(self, rejects: list[Reject], now: float) -> None:
        for reject in rejects:
            health = self.health_of(reject.gateway)
            health.rejected += 1
            health.heard_at = now
            if reject.gateway in self.batch.rejected or len(self.batch.rejected) < MAX_GATEWAYS:
                owed = self.batch.rejected.setdefault(reject.gateway, [])
                if len(owed) < 2 * MAX_EVENTS:
                    digest = {"sha256": reject.sha256} if reject.sha256 else {}
                    owed.append({"id": reject.id, "reason": reject.reason, **digest})
            self._log(reject, now)

    def _log(self, reject: Reject, now: float) -> None:
        name = reject.id and printable(reject.id[:200])
        row = (self.site.id, now, printable(reject.gateway[:200]), name, reject.reason, reject.excerpt)
        self.batch.rejections.append(row)
        del self.batch.rejections[:-KEPT_REJECTIONS]

    def command(self, command: Command, now: float, stored: Incident | None = None) -> Text | None:
        """Applies and audits a command, once however often it comes. Gives the refusal, if any."""
        if command.id in self.outcomes:
            return self.outcomes[command.id]
        stored, refusal = stored and self._latest(stored), None
        try:
            body = canonical(command.model_dump(mode="json"))
            self.engine.command(command, now, stored)
        except InputError as error:
            refusal = error.text
        except Exception:
            log.exception("the engine failed on command %r", command.id)
            refusal = Text("central failed on this; see its log", "処理に失敗しました。ログを確認してください")
            self.checkpoint_soon()
        else:
            self.batch.events[body] = (self.site.id, command.id, "command", None, None, now, False, body)
            if isinstance(command.action, (RegisterAction, Mending)):
                self.batch.register = register_tables.rows_of(self.site.id, self.engine.register)
            # Recovery must never run a command that needs the database, nor events under a later register.
            if stored or isinstance(command.action, (RegisterAction, Mending, SetClockBack)):
                self.checkpoint_soon()
        detail = command.action.model_dump_json(exclude={"do", "finding"})
        self.audit(command.id, command.by, command.role, command.action.do, detail, refusal, now)
        return refusal

    def _latest(self, stored: Incident) -> Incident:
        """An incident read from the database may have changed since, or be waiting to be written."""
        rows = (batch.incidents[stored.id] for batch in (self.batch, self._writing) if stored.id in batch.incidents)
        copies = [self._amended.pop(stored.id, stored), stored, *(INCIDENT.validate_json(body_of(row)) for row in rows)]
        copies.append(self.engine.changes.incidents.get(stored.id, stored))
        latest = self._amended[stored.id] = max(copies, key=lambda incident: incident.revision)
        if len(self._amended) > KEPT_AMENDED:
            del self._amended[next(iter(self._amended))]
        return latest

    def audit(self, name: str, by: str, role: str, action: str, detail: str, refusal: Text | None, now: float) -> None:
        self.batch.audit.append(
            AuditRow(self.site.id, name, by, role, action, detail, now, refusal.en if refusal else None)
        )
        self.outcomes[name] = refusal
        if len(self.outcomes) > KEPT_OUTCOMES:
            del self.outcomes[next(iter(self.outcomes))]

    def own_command(self, action: Action, now: float, stored: Incident | None = None) -> Text | None:
        name = f"central/{action.do}/{now!r}/{next(self._own_numbers)}"
        at = datetime.fromtimestamp(now, self.site.zone)
        return self.command(Command(id=name, at=at, by="central", role="central", action=action), now, stored)

    def time_from(self, reading: float) -> float:
        """The engine's time for a reading of the clock. If the clock has been set back, the engine follows it."""
        if (ahead_s := self.engine.now - reading) > SLEWED_S:
            log.warning("the clock was %.0f s ahead, and has been set back; deadlines keep the time they had", ahead_s)
            self.own_command(SetClockBack(was=datetime.fromtimestamp(self.engine.now, self.site.zone)), reading)
        return max(reading, self.engine.now)

    def resume(self, now: float) -> None:
        supervising = any(receiver.silent_after_s for receiver in self.site.receivers)
        if supervising or self.engine.has_onset_pending:
            stopped_at = datetime.fromtimestamp(self.engine.now or now, self.site.zone)
            self.own_command(Resume(stopped_at=stopped_at), now)

    def advance(self, now: float) -> None:
        while True:
            try:
                return self.engine.advance(now)
            except Exception:
                log.exception("the engine failed on a deadline")  # that deadline is spent, so the rest can run
                self.checkpoint_soon()

    def settle(self, now: float) -> Changes:
        """Brings the engine up to now, and moves what changed into the batch."""
        self.advance(now)
        for error in self.engine.take_errors():
            self._log_failure(error, now)
        changes, batch = self.engine.take_changes(), self.batch
        for alarm in changes.alarms.values():
            batch.alarms[alarm.id] = alarm_row(self.site, alarm)
        for incident in changes.incidents.values():
            batch.incidents[incident.id] = incident_row(self.site, incident)
            if incident.merged_into:
                batch.merges[incident.id] = incident.merged_into
        for stay in changes.placements.values():
            batch.stays[stay.id] = stay_row(self.site, stay)
        return changes

    def _log_failure(self, error: Exception, now: float) -> None:
        if abs(now - self._failure_logged_at) >= LOG_FAILURES_S:
            self._failure_logged_at = now
            log.error("triage failed; alarms go on, with their cause undetermined", exc_info=error)

    def checkpoint_soon(self) -> None:
        self._checkpoint_due = 0

    def begin_write(self) -> Batch:
        batch, now = self.batch, self.engine.now
        self._events_since_checkpoint += len(batch.events)
        if batch.unchecked or now >= self._checkpoint_due or self._events_since_checkpoint >= CHECKPOINT_EVENTS:
            try:
                batch.checkpoint = recovery.checkpoint(self.engine)
            except Exception as error:  # the last checkpoint and the events since still hold everything
                self.engine.note_failure("checkpoint", error)
            batch.level_hours += filter(None, [[(self.site.id, *row) for row in self._levels.take()]])
            self._checkpoint_due, self._events_since_checkpoint = now + CHECKPOINT_S, 0
        batch.now = now
        self._writing, self.batch = batch, Batch()
        self._writing_bytes, self._unsaved_bytes = self._unsaved_bytes, 0
        return batch

    def end_write(self, *, committed: bool) -> None:
        if not committed:
            self._writing.absorb(self.batch)
            self.batch = self._writing
            self._unsaved_bytes += self._writing_bytes
        self._writing, self._writing_bytes = Batch(), 0
