"""The subcommands, and the one place where errors and warnings become messages."""

from __future__ import annotations

import gc
import os
import sys
import warnings
from contextlib import suppress
from typing import Annotated, Any

import typer

from coi_middleware.cli.audit import audit
from coi_middleware.cli.audit_live import audit_live
from coi_middleware.cli.catalog import catalog
from coi_middleware.cli.check import check
from coi_middleware.cli.demo import demo
from coi_middleware.cli.explain import explain
from coi_middleware.cli.init import init
from coi_middleware.cli.learn import learn
from coi_middleware.cli.options import is_database_error, say
from coi_middleware.cli.query import query
from coi_middleware.cli.replay import replay
from coi_middleware.cli.rewrite import rewrite
from coi_middleware.errors import CoiError, is_ctrl_c

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for _command in (demo, init, check, rewrite, query, explain, catalog, learn, audit):
    app.command()(_command)
app.command("audit-live")(audit_live)
app.command()(replay)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"coi {version('coi-middleware')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Get the ranking you asked for from a source whose interests conflict with yours."""


def main() -> None:
    """Exit with 0 on success, 1 on an error, 2 on wrong usage, and 130 if interrupted."""
    _start_lightly()
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    try:
        status = app(prog_name="coi", standalone_mode=False)
        sys.stdout.flush()
    except BrokenPipeError:
        status = _closed_pipe()
    except SystemExit as stop:
        status = _closed_pipe() if isinstance(stop.__context__, BrokenPipeError) else stop.code
    except (KeyboardInterrupt, typer.Abort):
        status = 130
    except Exception as error:
        status = _failed(error)
    gc.freeze()  # Spares a last search for cycles among modules that the exit frees anyway.
    sys.exit(status or 0)


def _start_lightly() -> None:
    """Most of a short run is imports, which make many objects and no garbage."""
    gc.set_threshold(200_000)
    # No command multiplies large matrices, or has use for a pydantic plug-in.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")


def _closed_pipe() -> int:
    """The reader has all that it wants. Python would otherwise complain when it flushes on exit."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _failed(error: Any) -> int:
    if hasattr(error, "format_message"):  # One of Typer's own, about usage.
        context = getattr(error, "ctx", None)
        if not sys.argv[1:] and context:
            print(context.get_help())
            return 0
        say(
            f"error: {error.format_message()}"
            + (f"\nTry '{context.command_path} --help'." if context else "")
        )
        return 2
    if is_ctrl_c(error):
        return 130
    if not isinstance(error, CoiError | OSError | UnicodeError) and not is_database_error(error):
        raise error
    # What follows is the database's excerpt of a statement that may be ours and not the user's.
    say(f"error: {str(error).partition(chr(10) + 'LINE ')[0].strip()}")
    return 1
