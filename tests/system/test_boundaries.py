"""What import-linter cannot see."""

import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from tests.support.ward import SITE
from triage.engine.engine import Engine

ROOT = Path(__file__).parents[2]
OUTSIDE = ("broker", "central", "gateway", "tui", "wardwave")


def test_no_other_package_reaches_into_the_engines_stages():
    private = "|".join(vars(Engine(SITE)).keys() - {"site", "register", "changes"})
    sources = [path for name in (*OUTSIDE, "fitting") for path in (ROOT / name).rglob("*.py")]
    assert "explainer" in private
    assert [
        path.name for path in sources if re.search(rf"engine\.({private})\b(?! import)", path.read_text("utf-8"))
    ] == []


def test_a_wheel_has_its_data_and_no_passwords(tmp_path):
    for name in (*OUTSIDE, "triage", "migrations"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    secrets = {"test.central", "passwords", "acl", "mosquitto.conf"}
    for folder in (tmp_path / "broker", tmp_path / "migrations"):
        (folder / "accounts").mkdir()
        for name in ("accounts/test.central", "passwords", "acl", "mosquitto.conf"):
            (folder / name).write_text("secret")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel"], cwd=tmp_path, check=True)
    with zipfile.ZipFile(next((tmp_path / "dist").iterdir())) as wheel:
        names = set(wheel.namelist())
    assert secrets.isdisjoint(name.rpartition("/")[2] for name in names)
    assert {"central/store/packing_1.txt", "central/store/migrations/env.py"} <= names
