"""A file of sweeps, searched for what is not ours."""

from datetime import UTC
from pathlib import Path

from gateway.files.table import read_sheets
from gateway.sweeps.formats import UNSTATED
from gateway.sweeps.levels import measure
from gateway.sweeps.traces import read_sweeps
from triage.radio import foreign
from triage.radio.channels import SPACING_HZ
from triage.radio.register import Register
from triage.text import InputError, Text, located


def scan_file(
    path: Path, register: Register, *, ours_off: bool, unit: str | None = None, offset_db: float = 0
) -> tuple[foreign.Scan, list[Text]]:
    rows, problems, traces = max(read_sheets(path), key=len), list[Text](), list[foreign.Trace]()
    try:
        sweeps = read_sweeps(rows, UTC, problems)
    except InputError as error:
        raise InputError(located(path, error)) from None
    for sweep in sweeps:
        try:
            traces.append(measure(sweep, unit, offset_db, SPACING_HZ))  # a stranger need not keep to our channels
        except InputError as error:
            problems.append(error.text)
    if not traces:
        raise InputError(located(path, problems[-1]))
    # An SDR's levels are relative, so its floors can only be held against each other.
    calibrated = bool(unit or offset_db) or sweeps[0].unit not in (None, UNSTATED)
    return foreign.scan(traces, register, ours_off=ours_off, calibrated=calibrated), list(dict.fromkeys(problems))
