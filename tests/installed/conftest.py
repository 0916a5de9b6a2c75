"""The package as users get it: built, and installed in a fresh environment outside the checkout."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# Each of these could lead Python back to the checkout, or a command to a source that the test did not name.
INHERITED = ("PYTHONPATH", "PYTHONHOME", "VIRTUAL_ENV", "COI_SOURCE")


def run(*command, folder, stdin=None):
    settings = {name: value for name, value in os.environ.items() if name not in INHERITED}
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=settings, input=stdin, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@dataclass(frozen=True)
class Installed:
    environment: Path
    folder: Path
    """An empty folder to work in."""

    def coi(self, *arguments, stdin=None):
        return run(self.environment / "bin/coi", *arguments, folder=self.folder, stdin=stdin)

    def python(self, script):
        return run(self.environment / "bin/python", "-c", script, folder=self.folder).stdout


def install(requirement, environment):
    run(sys.executable, "-m", "venv", environment, folder=environment)
    run(environment / "bin/python", "-m", "pip", "install", "--quiet", requirement, folder=environment)
    return environment


@pytest.fixture(scope="session")
def from_wheel(tmp_path_factory):
    wheels = tmp_path_factory.mktemp("wheels")
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", ROOT, folder=wheels)
    (wheel,) = wheels.glob("*.whl")
    return install(f"{wheel}[postgres]", tmp_path_factory.mktemp("from_wheel"))


@pytest.fixture(scope="session")
def from_git(tmp_path_factory):
    """With no extra. The repository holds what a commit of the checkout would hold now."""
    repository = tmp_path_factory.mktemp("repository")
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", folder=ROOT).stdout
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (repository / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, repository / name)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=no")
    for step in (("init",), ("add", "--force", "."), ("commit", "--no-verify", "--message", "The checkout")):
        run(*git, *step, folder=repository)
    return install(f"git+{repository.as_uri()}", tmp_path_factory.mktemp("from_git"))


@pytest.fixture(params=["from_wheel", "from_git"])
def installed(request, tmp_path):
    return Installed(request.getfixturevalue(request.param), tmp_path)


@pytest.fixture
def wheel(from_wheel, tmp_path):
    return Installed(from_wheel, tmp_path)
