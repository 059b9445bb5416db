"""Works out a review in a process of its own, where a year's history cannot slow the alarms down."""

import asyncio
import json
import os
import sys
from zoneinfo import ZoneInfo

from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from broker.payloads import Filter, decode, encode
from central.review import figures
from central.store.database import open_database, reason
from triage.site import Site
from triage.text import InputError, Text

TIMEOUT_S = 25


async def review(database: Engine, site: Site, wanted: Filter, now: float) -> object:
    url, args = database.url.render_as_string(hide_password=False), json.loads(encode(wanted, site.zone))
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(sys.executable, "-P", "-m", __name__, stdin=pipe, stdout=pipe)
    try:
        async with asyncio.timeout(TIMEOUT_S):
            output, _ = await process.communicate(json.dumps([url, site.id, site.site.timezone, args, now]).encode())
    except TimeoutError:
        raise InputError(
            Text("that takes too long; choose a shorter period", "時間がかかりすぎます。期間を短くしてください")
        ) from None
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    answer = json.loads(output or '{"en": "the review failed; see the log", "ja": "集計に失敗しました"}')
    if "period" not in answer:
        raise InputError(Text(**answer))
    return answer


def _main() -> None:
    if hasattr(os, "nice"):
        os.nice(10)
    url, site, timezone, args, now = json.load(sys.stdin)
    answer: object
    try:
        with open_database(url).connect() as connection:
            answer = figures.review(connection, site, decode(Filter, args), now)
    except (InputError, SQLAlchemyError) as error:
        answer = (error if isinstance(error, InputError) else InputError(reason(error))).text
    sys.stdout.buffer.write(encode(answer, ZoneInfo(timezone)))


if __name__ == "__main__":
    _main()
