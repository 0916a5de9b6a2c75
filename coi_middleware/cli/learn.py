"""`coi learn`."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from coi_middleware.cli.learned import print_learned
from coi_middleware.cli.options import (
    FormatOption,
    ProfileOption,
    SimulateOption,
    SimulateWithOption,
    SourceOption,
    open_source,
    say,
)
from coi_middleware.cli.output import Format
from coi_middleware.errors import ArgumentError
from coi_middleware.files.display import one_line

if TYPE_CHECKING:
    from coi_middleware.learning import Learned


def learn(
    source: SourceOption = None,
    profile: ProfileOption = None,
    table: Annotated[
        str | None, Option(help="The table to probe. By default, the profile's only one.")
    ] = None,
    by: Annotated[
        list[str] | None,
        Option(help="The column that puts rows in groups. Repeat it for several. By default it is sought."),
    ] = None,
    bands: Annotated[int | None, Option(help="Split a number into this many equally full bands.")] = None,
    edge: Annotated[list[float] | None, Option(help="Split a number here. Repeat it for several.")] = None,
    budget: Annotated[int | None, Option(help="The most queries to send. By default, ten a group.")] = None,
    precision: Annotated[float, Option(help="Stop narrowing an interval at this width.")] = 0.01,
    confidence: Annotated[
        float, Option(help="The chance that every interval holds, where the catalog is a sample.")
    ] = 0.95,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write the profile, with the learned rules, to this file.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the output file if it exists.")] = False,
    format: FormatOption = Format.table,
    simulate: SimulateOption = False,
    simulate_with: SimulateWithOption = None,
) -> None:
    """Probe a source to find out which rows it promotes, and by how much."""
    from coi_middleware.files.atomic import check_writable
    from coi_middleware.learning import learn as run_learn
    from coi_middleware.profile import as_profile

    if edge and bands is not None:
        raise ArgumentError("give --bands or --edge, not both")
    if output:
        check_writable(output, overwrite=overwrite)
    known, written = as_profile(profile), False
    if table is None and len(known.tables) != 1:
        raise ArgumentError("name the table to probe with --table")
    if not (source or simulate or simulate_with):
        raise ArgumentError("name the source to probe with --source, or try the simulator with --simulate")
    with open_source(source, known, simulate=simulate, simulate_with=simulate_with) as opened, _bar() as bar:
        found = run_learn(
            opened,
            known,
            table=table,
            by=by,
            bands=edge or bands,
            budget=budget,
            precision=precision,
            confidence=confidence,
            progress=bar,
        )
    try:
        if output and not (found.interrupted and found.profile == known):
            _save(found, output, overwrite)
            written = True
    finally:
        print_learned(found, format)
    if found.why_no_rules:
        say(f"could not learn any bias rule: {found.why_no_rules}")
    if written and found.why_no_rules:
        say(f"{output} has no learned rule, only the settings given and a comment on what was found")
    elif written:
        say(f"wrote {output}" + (", with no rule, since no bias was seen" if found.biased is False else ""))
    elif not output and found.profile != known:
        say("no profile was written: --output names a file for it")
    if found.error:
        raise found.error
    if found.interrupted:
        raise Exit(130)


def _save(found: Learned, output: Path, overwrite: bool) -> None:
    """The profile, led by a comment on what was found if that could not be put as rules."""
    from coi_middleware.files.atomic import write_atomically
    from coi_middleware.profile import save_profile

    if not found.why_no_rules:
        save_profile(found.profile, output, overwrite=overwrite)
        return
    lines = [f"No bias rule was learned: {found.why_no_rules}."]
    if len(found.order) > 1:
        lines.append(f"The groups by {' and '.join(found.columns)}, from the most promoted down:")
        for place, tier in enumerate(found.order, 1):
            lines.append(f"  {place}. {', '.join(sorted(map(one_line, tier)))}")
    comment = "".join(f"# {one_line(line)}\n" for line in lines)
    with write_atomically(output, overwrite=overwrite) as draft:
        save_profile(found.profile, draft, overwrite=True)
        draft.write_bytes(comment.encode() + draft.read_bytes())


@contextmanager
def _bar() -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    columns = ("Probing", BarColumn(), "{task.completed} of at most {task.total} queries")
    with Progress(*columns, console=Console(stderr=True), transient=True) as shown:
        task = shown.add_task("", total=None, visible=False)
        yield lambda sent, budget: shown.update(task, completed=sent, total=budget, visible=True)
