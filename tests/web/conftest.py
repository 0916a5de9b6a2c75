import gc
import sys
import warnings
from dataclasses import dataclass

import pytest

from coi_middleware.cli import app
from tests.search_engines import meilisearch

__all__ = ["meilisearch"]


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `coi` in an empty folder, and in this process, which is much quicker than starting one."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COI_SOURCE", raising=False)
    # What the command sets for the whole process must not outlast the test.
    monkeypatch.setattr(app, "_start_lightly", lambda: None)
    monkeypatch.setattr(gc, "freeze", lambda: None)
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["coi", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            app.main()
        return Outcome(ended.value.code or 0, *capsys.readouterr())

    return run
