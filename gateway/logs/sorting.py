"""Sorts a file's rows into technical, physiological, operations and unknown, and accounts for every one."""

import math
from array import array
from collections import Counter
from functools import cache, lru_cache
from hashlib import blake2b

from gateway.logs.rows import LogFile
from gateway.logs.spill import Spill
from gateway.vocabulary import OPERATION, PHYSIOLOGICAL, Vocabulary
from triage.log_formats import COUNTS, Account, Logged, Progress, Sort, Sorted, unwatched, watched
from triage.site import Site
from triage.text import without_figures
from triage.times import day_of


def sort_rows(log: LogFile, site: Site, receiver: str, progress: Progress = unwatched) -> Sorted:
    @cache
    def vocabulary_of(name: str) -> Vocabulary:
        return Vocabulary(site, name, log.profile.alarms)

    vocabulary, places = vocabulary_of(receiver), set[tuple[str, str | int]]()
    several_wards = len({ward for ward, _ in log.places}) > 1

    @lru_cache(4_096)
    def understood(text: str, sort: Sort | None) -> tuple[str, str | None]:
        """The heading under which the row is counted, and its kind. The site's word comes first, then the file's."""
        own, known = vocabulary.own_meaning(text), vocabulary.meaning(text)
        if own is None and sort == "physiological":
            known = PHYSIOLOGICAL
        elif own is None and sort == "technical" and vocabulary.kind_of(text) in (None, PHYSIOLOGICAL):
            return "technical", None
        headings = {PHYSIOLOGICAL: "physiological", OPERATION: "operations", None: "unknown"}
        return headings.get(known, "technical"), known

    @lru_cache(4_096)
    def where(ward_name: str, bed: str, channel: int | None) -> tuple[str, str | None, str]:
        ward, own = site.ward_named(ward_name) if ward_name else None, site.receiver[receiver]
        source = next((r for r in (own, *site.receivers) if ward and r.ward == ward.id), own)
        # Another ward's bed of the same name is another bed.
        stranger = ward_name if ward is None and several_wards else ""
        name = f"{stranger} {bed}" if stranger and bed else vocabulary_of(source.id).bed(bed) or bed
        places.update((source.ward, each) for each in (name, bed, channel, channel and f"CH{channel}") if each)
        return source.id, name or None, f"{source.ward}\x1f{ward_name if ward is None else ''}\x1f{bed}\x1f{channel}"

    counts, unknown, repeats = Counter({"operations": log.operations, "bad": log.bad}), Counter[str](), Counter[str]()
    kept, left_out, first_at, last_at = Spill(Logged), array("Q"), math.inf, -math.inf
    for row in watched(log.rows, len(log.rows), progress):
        heading, kind = understood(row.text, row.sort)
        counts[heading] += 1
        first_at, last_at = min(first_at, row.start or row.end or 0), max(last_at, row.end or row.start or 0)
        source, bed, place = where(row.ward, row.bed, row.channel)
        said, repeat = f"{place}\x1f{row.text}\x1f{row.start}\x1f{row.end}", 1
        if row.fingerprint in log.repeated:
            repeats[said] = repeat = repeats[said] + 1
        # With the day in front, rows that are stored together lie together in the index.
        digest = blake2b(f"{said}\x1f{repeat}".encode(), digest_size=6).hexdigest()
        name = f"{day_of(row.end or row.start or 0) % 0x10000:04x}{digest}"
        if kind in (PHYSIOLOGICAL, OPERATION):
            left_out.append(int(name, 16))
            continue
        if kind is None:
            unknown[without_figures(row.text)] += 1
        times = row.start, row.end, row.momentary, log.coarse
        kept.append(Logged(name, source, bed, row.channel, row.text, kind or "other", *times))
    counts["read"] = len(log.rows) + log.operations + log.bad
    span = (first_at, last_at) if log.rows else (0.0, 0.0)
    totals = {name: counts[name] for name in COUNTS}
    account = Account(log.digest, log.path.name, log.profile.id, *span, totals, dict(unknown.most_common()))
    return Sorted(account, kept, left_out, places)
