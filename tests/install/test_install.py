"""A built wheel and a git URL both give a qnetlib that works away from the checkout."""

import json
import os
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
UNTRACKED = (".*", "__pycache__", "*.egg-info", "build", "dist", "site")


def run(*command, cwd):
    env = {k: v for k, v in os.environ.items() if not k.startswith(("GIT_", "PYTHONPATH"))}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def wheel(source):
    run(sys.executable, "-m", "build", "--no-isolation", cwd=source)  # An sdist, and its wheel.
    return next(source.glob("dist/*.whl"))


def git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in ("init -q", "add .", "commit -q --no-gpg-sign --no-verify -m copy"):
        run(*git, *words.split(), cwd=source)
    return f"git+{source.as_uri()}"


def environment(folder):
    """A new environment that borrows this one's dependencies, but not its editable qnetlib."""
    venv.create(folder)
    python = folder / ("Scripts" if os.name == "nt" else "bin") / "python"
    own = run(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))", cwd=folder)
    Path(own.strip(), "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    return python


def files(root):
    found = [path for name in ("notebooks", "data", "docs") for path in (root / name).rglob("*")]
    return {path.relative_to(root): path.read_bytes() for path in found if path.is_file()}


@pytest.mark.parametrize("package", [wheel, git_url])
def test_works_without_the_checkout(package, tmp_path):
    source, python = tmp_path / "source", environment(tmp_path / "venv")
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(*UNTRACKED))
    shutil.copy(ROOT / ".gitignore", source)
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    run(python, "-m", "pip", "install", "--no-compile", *offline, package(source), cwd=tmp_path)
    course = files(source)
    source.rename(tmp_path / "gone")

    qnet = python.with_name("qnet")
    found = json.loads(run(qnet, "analyze", "closed-lbfs", "--json", cwd=tmp_path))
    assert found["throughput"] == pytest.approx(1.199464875447)
    run(qnet, "lab", "course", "--copy-only", cwd=tmp_path)
    assert files(tmp_path / "course") == course
    script = "import qnetlib; qnetlib.paper_table('zhao-zheng'); print(qnetlib.__file__)"
    home = run(python, "-c", script, cwd=tmp_path / "course" / "notebooks")
    assert Path(home.strip()).resolve().is_relative_to((tmp_path / "venv").resolve())
