"""Mosquitto's configuration, passwords and ACL for one or more sites."""

import base64
import hashlib
import os
import re
import secrets
from dataclasses import dataclass
from pathlib import Path

from broker.address import account
from broker.topics import Topics
from triage.site import Site
from triage.text import InputError, Text

CENTRAL = "central"
MAX_PACKET_BYTES = 16 << 20  # a large hospital's snapshot; central holds gateways to 1 MiB itself
TUNING = (
    "persistence false",  # gateways keep their own spools, and screens ask for snapshots
    f"max_packet_size {MAX_PACKET_BYTES}",
    "max_inflight_messages 1000",
    "max_queued_messages 50000",
    "max_queued_bytes 67108864",
    "set_tcp_nodelay true",
)


@dataclass
class Listener:
    host: str
    port: int
    certificate: Path | None = None
    key: Path | None = None


def permissions(site: Site) -> dict[str, list[str]]:
    """Each account's ACL lines. A topic that names a gateway, or a role and user, is open to that account alone."""
    if not re.fullmatch(r"[A-Za-z0-9_-]+", site.id):
        raise InputError(
            Text(
                "site.id: {id!r} goes into account names, so use only letters, digits, - and _",
                "site.id:「{id}」はアカウント名に使われます。英数字と - _ だけにしてください",
            )(id=site.id)
        )
    if not site.gateways or not site.operators:
        raise InputError(
            Text(
                "site {id}: list its [[gateways]] and [[operators]] in the site file first",
                "施設 {id}: 先に設定ファイルに [[gateways]] と [[operators]] を記載してください",
            )(id=site.id)
        )
    topics, updates = Topics(site.id), ("alarms", "incidents", "beds")
    central = [f"read {topics.all('events')}", f"read {topics.all('request')}", f"readwrite {topics.status}"]
    accounts = {CENTRAL: central + [f"write {topics.all(kind)}" for kind in (*updates, "receipts", "response")]}
    for name in (*(gateway.id for gateway in site.gateways), *(operator.id for operator in site.operators)):
        if name == CENTRAL:
            raise InputError(
                Text(
                    "site {id}: the name {central!r} is kept for central itself",
                    "施設 {id}:「{central}」は予約された名前です",
                )(id=site.id, central=CENTRAL)
            )
        accounts[name] = [f"read {topics.status}"]
    for gateway in site.gateways:
        accounts[gateway.id] += [
            f"write {topics.of('events', gateway.id)}",
            f"read {topics.of('receipts', gateway.id)}",
        ]
    for operator in site.operators:
        accounts[operator.id] += [f"read {topics.all(kind)}" for kind in updates]
        accounts[operator.id] += [f"write {topics.of('request', operator.role, operator.id)}"]
        accounts[operator.id] += [f"read {topics.of('response', operator.id)}/+"]
    return {account(site.id, name): lines for name, lines in accounts.items()}


def _hashed(password: str) -> str:
    """PBKDF2-SHA512 as `mosquitto_passwd` writes it. Its few rounds are enough for a random 144-bit password."""
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, 101)
    return f"$7$101${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"


def _write_private(path: Path, text: str) -> None:
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w", encoding="utf-8") as file:
        file.write(text)


def _keep_out_of_source(folder: Path) -> None:
    """A wheel or an image that was built from it would ship the passwords."""
    for each in (folder.resolve(), *folder.resolve().parents):
        if (each / "__init__.py").exists() or ((each / "env.py").exists() and (each / "versions").is_dir()):
            refusal = Text(
                "--out: {p} holds a program's source, which is no place for passwords; choose another folder",
                "--out: {p} はプログラムのソースです。パスワードは別のフォルダに保存してください",
            )
            raise InputError(refusal(p=each))


def write_configuration(sites: list[Site], folder: Path, listener: Listener, seen_as: Path | None = None) -> list[str]:
    """Gives the accounts. Run again, it keeps their passwords. `seen_as` is the folder's path for the broker."""
    if len({site.id for site in sites}) < len(sites):
        raise InputError(Text("two of the site files have the same site.id", "site.id が同じ設定ファイルがあります"))
    accounts = {name: lines for site in sites for name, lines in permissions(site).items()}
    _keep_out_of_source(folder)
    home, vault = seen_as or folder.resolve(), folder / "accounts"
    folder.mkdir(parents=True, exist_ok=True)
    vault.mkdir(mode=0o700, exist_ok=True)
    (vault / ".gitignore").write_text("*\n", encoding="utf-8")
    for name in accounts:
        if not (vault / name).exists():
            _write_private(vault / name, secrets.token_urlsafe(18) + "\n")
    for stale in (path for path in vault.iterdir() if path.name not in (*accounts, ".gitignore")):
        stale.rename(stale.with_name(stale.name.removesuffix(".revoked") + ".revoked"))
    hashes = "".join(f"{name}:{_hashed((vault / name).read_text().strip())}\n" for name in accounts)
    acl = "".join(
        f"user {name}\n" + "".join(f"topic {line}\n" for line in lines) + "\n" for name, lines in accounts.items()
    )
    settings = [f"listener {listener.port} {listener.host}"]
    if listener.certificate and listener.key:
        settings += [f"certfile {listener.certificate}", f"keyfile {listener.key}", "tls_version tlsv1.2"]
    settings += [
        "allow_anonymous false",
        f"password_file {home / 'passwords'}",
        f"acl_file {home / 'acl'}",
        *TUNING,
    ]
    for name, text in (("passwords", hashes), ("acl", acl), ("mosquitto.conf", "\n".join(settings) + "\n")):
        (folder / name).write_text(text, encoding="utf-8")
    return list(accounts)
