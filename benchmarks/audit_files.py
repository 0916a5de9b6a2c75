"""The time to audit a large file of each kind."""

from __future__ import annotations

import argparse
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from benchmarks.timing import duration, print_table

_NUMBER = "hash(i + 1) % 100000 / 100"
_MOMENT = "TIMESTAMP '2024-01-01' + to_seconds(hash(i + 1) % 30000000)"
# The sort key's SQL.
FILES = {
    "numbers.parquet": _NUMBER,
    "numbers.csv": _NUMBER,
    "numbers.jsonl": _NUMBER,
    "identifiers.parquet": "'A' || hash(i + 1) % 100000",
    "ISO times.csv": _MOMENT,
    "twelve-hour times.csv": f"strftime({_MOMENT}, '%m/%d/%Y %I:%M:%S %p')",
    "dollars.csv": f"format('${{:.2f}}', {_NUMBER})",
}
_TIMED = """
import logging, sys, time
from coi_middleware import audit
logging.disable()
started = time.process_time()
audit(sys.argv[1], list="search", position="position", order_by="value", by="brand")
print(time.process_time() - started)
"""


def cpu_seconds(file: Path) -> float:
    """In a process of its own, so that nothing is warm."""
    command = [sys.executable, "-c", _TIMED, str(file)]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    rows = []
    with TemporaryDirectory() as folder, duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        for name, key in FILES.items():
            file = Path(folder, name)
            connection.execute(
                "COPY (SELECT 'search ' || i // 10 AS search, i % 10 AS position, "
                f"'brand ' || hash(i) % 8 AS brand, {key} AS value FROM range({options.rows}) t(i)) TO ?",
                [str(file)],
            )
            best = min(cpu_seconds(file) for _ in range(options.repeats))
            rows.append([name.replace(".", ", "), duration(best)])
    header = ["Sort key, format", "CPU time"]
    print_table(header, rows, f"Synthetic lists of 10: CPU time to audit {options.rows:,} rows")


if __name__ == "__main__":
    main()
