"""The time to audit a large file of each kind, beside that of another checkout such as a release."""

from __future__ import annotations

import argparse
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from benchmarks.timing import duration, print_table, times

_NUMBER = "hash(i + 1) % 100000 / 100"
_MOMENT = "TIMESTAMP '2024-01-01' + to_seconds(hash(i + 1) % 30000000)"
# The sort key's SQL, and whether release 0.1.0 can read it.
FILES = {
    "numbers.parquet": (_NUMBER, True),
    "numbers.csv": (_NUMBER, True),
    "numbers.jsonl": (_NUMBER, True),
    "identifiers.parquet": ("'A' || hash(i + 1) % 100000", True),
    "ISO times.csv": (_MOMENT, True),
    "twelve-hour times.csv": (f"strftime({_MOMENT}, '%m/%d/%Y %I:%M:%S %p')", True),
    "dollars.csv": (f"format('${{:.2f}}', {_NUMBER})", False),
}
_TIMED = """
import logging, sys, time
from coi_middleware import audit
logging.disable()
started = time.process_time()
audit(sys.argv[1], list="search", position="position", order_by="value", by="brand")
print(time.process_time() - started)
"""


def cpu_seconds(checkout: Path, file: Path) -> float:
    """Python imports from its working folder first."""
    command = [sys.executable, "-c", _TIMED, str(file)]
    return float(subprocess.run(command, cwd=checkout, capture_output=True, check=True).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, required=True, help="the other checkout")
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    rows = []
    with TemporaryDirectory() as folder, duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        for name, (key, is_comparable) in FILES.items():
            file = Path(folder, name)
            connection.execute(
                "COPY (SELECT 'search ' || i // 10 AS search, i % 10 AS position, "
                f"'brand ' || hash(i) % 8 AS brand, {key} AS value FROM range({options.rows}) t(i)) TO ?",
                [str(file)],
            )
            checkouts = [Path(__file__).parents[1], *([options.against] if is_comparable else [])]
            turns = [[cpu_seconds(checkout, file) for checkout in checkouts] for _ in range(options.repeats)]
            ours, *theirs = map(min, zip(*turns, strict=True))
            compared = [duration(theirs[0]), times(ours / theirs[0])] if theirs else ["not read", ""]
            rows.append([name.replace(".", ", "), duration(ours), *compared])
    header = ["Sort key, format", "This checkout", "The other", "Ratio"]
    print_table(header, rows, f"Synthetic lists of 10: CPU time to audit {options.rows:,} rows")


if __name__ == "__main__":
    main()
