"""The profiles that come with Wardwave, and which profile a file has."""

import re
import tomllib
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path

from pydantic import ValidationError

from gateway.files.decoding import MIB, read_text
from gateway.files.table import TITLE_ROWS, Row, heading_key
from triage.log_formats import Profile
from triage.text import InputError, Text, explain, located


@cache
def built_in() -> dict[str, Profile]:
    texts = (entry.read_text(encoding="utf-8") for entry in files("gateway.logs").joinpath("formats").iterdir())
    profiles = (Profile.model_validate(tomllib.loads(text)) for text in texts)
    return {profile.id: profile for profile in sorted(profiles, key=lambda profile: profile.id)}


def named(name: str, own: Sequence[Profile]) -> Profile:
    """By its id, or from a TOML file of its own."""
    known = built_in() | {profile.id: profile for profile in own}
    if name in known:
        return known[name]
    if not Path(name).is_file():
        raise InputError(
            Text(
                "--profile: give a file, or one of: {known}",
                "--profile: ファイル、または次のいずれかを指定してください: {known}",
            )(known=", ".join(known))
        )
    try:
        return Profile.model_validate(tomllib.loads(read_text(Path(name), MIB)))
    except (tomllib.TOMLDecodeError, ValidationError) as error:
        raise InputError(located(name, explain(error) if isinstance(error, ValidationError) else error)) from None


def recognised(sheets: list[list[Row]], own: Sequence[Profile]) -> Profile:
    """A site's own profiles come first."""
    heads = [row for rows in sheets for row in rows[:TITLE_ROWS]]
    headers = [{heading_key(cell) for cell in row.cells[:500]} for row in heads]
    for profile in (*own, *built_in().values()):
        wanted = [{heading_key(name) for name in either.split("|")} for either in profile.recognise]
        if wanted and any(all(either & header for either in wanted) for header in headers):
            return profile
        if profile.recognise_row and heads and re.search(profile.recognise_row, ",".join(heads[0].cells), re.I):
            return profile
    return built_in()["general"]
