"""Runs a review, or a search for problems, in a process of its own, where long history cannot slow the alarms down."""

import asyncio
import json
import os
import sys
from typing import Any

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import SQLAlchemyError

from broker.payloads import Filter, decode, encode
from central.store.database import open_database, reason
from central.tuning import tune_memory
from triage.problems.records import Problems
from triage.site import Site
from triage.text import InputError, Text

REVIEW_S, SEARCH_S = 25, 1_800


async def review(database: Engine, site: Site, wanted: Filter, now: float) -> object:
    too_long = Text("that takes too long; choose a shorter period", "時間がかかりすぎます。期間を短くしてください")
    return await _ask(database, site, json.loads(encode(wanted, site.zone)), now, REVIEW_S, too_long)


async def problems(database: Engine, site: Site, now: float) -> Problems:
    too_long = Text("the search took over half an hour", "30分以内に終わりませんでした")
    return decode(Problems, await _ask(database, site, None, now, SEARCH_S, too_long))


async def _ask(database: Engine, site: Site, wanted: object, now: float, timeout_s: float, too_long: Text) -> Any:
    url, config = database.url.render_as_string(hide_password=False), site.model_dump_json(exclude={"escalation"})
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(sys.executable, "-P", "-m", __name__, stdin=pipe, stdout=pipe)
    try:
        async with asyncio.timeout(timeout_s):
            output, _ = await process.communicate(json.dumps([url, config, wanted, now]).encode())
    except TimeoutError:
        raise InputError(too_long) from None
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    answer = json.loads(output or '{"en": "the review failed; see the log", "ja": "集計に失敗しました"}')
    if "en" in answer:
        raise InputError(Text(**answer))
    return answer


def _answer(connection: Connection, site: Site, wanted: object, now: float) -> object:
    # Central imports this module too, and should not pay for NumPy and SciPy.
    if wanted is None:
        from central.review.problems import problems

        return problems(connection, site, now)
    from central.review.figures.period import review

    return review(connection, site, decode(Filter, wanted), now)


def _main() -> None:
    if hasattr(os, "nice"):
        os.nice(10)
    tune_memory()
    url, config, wanted, now = json.load(sys.stdin)
    site = Site.model_validate_json(config)
    try:
        with open_database(url).connect() as connection:
            answer = _answer(connection, site, wanted, now)
    except (InputError, SQLAlchemyError) as error:
        answer = (error if isinstance(error, InputError) else InputError(reason(error))).text
    sys.stdout.buffer.write(encode(answer, site.zone))


if __name__ == "__main__":
    _main()
