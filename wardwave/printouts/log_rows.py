"""What became of a log's rows, as the command line shows it."""

from collections import Counter
from collections.abc import Sequence

from rich.cells import set_cell_size

from gateway.logs.rows import LogFile
from triage.log_formats import COUNTS, Account
from triage.text import Text, verbatim
from wardwave import options


def unknown_texts(accounts: Sequence[Account]) -> list[tuple[str, int]]:
    """The commonest first."""
    return sum((Counter(account.unknown) for account in accounts), Counter[str]()).most_common()


def show(logs: Sequence[LogFile], accounts: Sequence[Account]) -> None:
    for log in logs:
        options.report_problems(log.path, log.problems, log.more_problems)
    if unknown := unknown_texts(accounts):
        options.say(
            Text(
                "Texts with no mapping, kept as `other` (# stands for a figure; see [mapping] in the site file):",
                "未分類のため `other` とした表示(# は数値。設定ファイルの [mapping] を参照):",
            )
        )
        for text, count in unknown:
            options.say(verbatim(f"{count:8}  {text}"))
    for account in accounts:
        _show_counts(
            Text("{name}, as {profile}:", "{name}(形式: {profile}):")(name=account.name, profile=account.profile),
            [account],
        )
    if len(accounts) > 1:
        _show_counts(Text("All files:", "全ファイル:"), accounts)


def _show_counts(heading: Text, accounts: Sequence[Account]) -> None:
    options.say(heading)
    for name, label in COUNTS.items():
        options.say(
            verbatim(f"  {set_cell_size(options.words(label), 16)}{sum(each.counts[name] for each in accounts):7}")
        )
