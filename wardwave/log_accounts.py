"""What became of a log's rows, as the command line shows it."""

from collections import Counter
from collections.abc import Sequence

from gateway.logs.rows import LogFile
from triage.log_formats import COUNTS, Account
from wardwave import options


def unknown_texts(accounts: Sequence[Account]) -> list[tuple[str, int]]:
    """The commonest first."""
    return sum((Counter(account.unknown) for account in accounts), Counter[str]()).most_common()


def show(logs: Sequence[LogFile], accounts: Sequence[Account]) -> None:
    for log in logs:
        options.report_problems(log.path, log.problems)
    if unknown := unknown_texts(accounts):
        options.say("Texts with no mapping, kept as `other` (# stands for a figure; see [mapping] in the site file):")
        for text, count in unknown:
            options.say(f"{count:8}  {text}")
    for account in accounts:
        _show_counts(f"{account.name}, as {account.profile}:", [account])
    if len(accounts) > 1:
        _show_counts("All files:", accounts)


def _show_counts(heading: str, accounts: Sequence[Account]) -> None:
    options.say(heading)
    for name, label in COUNTS.items():
        options.say(f"  {label.en:14}{sum(account.counts[name] for account in accounts):9}")
