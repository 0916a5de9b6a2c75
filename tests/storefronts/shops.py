"""Starts shop software that others wrote, on the loopback address, with generated goods and our bias."""

import json
import os
import random
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from benchmarks.meilisearch import ENGINES, free_port, running
from tests.conftest import missing

OWN_BRAND = "ShopBasics"
BRANDS = [OWN_BRAND, "Arden", "Bolt", "Cirrus", "Dune", "Ember"]
PROGRAMS = Path(__file__).parent


def generate_goods(**categories):
    """Each category is given as its number of products, its lowest price and its highest."""
    draw, goods = random.Random(0), []
    for category, (count, lowest, highest) in categories.items():
        for _ in range(count):
            number, brand = len(goods) + 1, draw.choice(BRANDS)
            title, price = f"{brand} {draw.choice('AKQXZ')}{100 + number}", draw.uniform(lowest, highest)
            goods.append(
                {"id": number, "title": title, "brand": brand, "category": category, "price": round(price, 2)}
            )
    return goods


def installed(name):
    """The folder that COI_<NAME> names, or else the one in which `make` installed the software."""
    folder = Path(os.environ.get(f"COI_{name.upper()}", ENGINES / name))
    if not folder.is_dir():
        missing(f"{name} is not installed: run `make test-{name}`")
    return folder.absolute()


@dataclass(frozen=True)
class Shop:
    origin: str
    folder: Path

    def requests(self):
        """As the shop logged them, and so with robots.txt, redirects and retries."""
        return (self.folder / "requests.log").read_text().splitlines()


@contextmanager
def start(command, goods, folder, is_ready, **variables):
    (folder / "goods.json").write_text(json.dumps(goods))
    port, log = free_port(), folder / "server.log"
    with log.open("wb") as output:
        process = subprocess.Popen(
            [*command, str(port), OWN_BRAND],
            cwd=folder,
            env=os.environ | variables,
            stdout=output,
            stderr=output,
        )
    origin = f"http://127.0.0.1:{port}"
    with running(process, lambda: is_ready(origin), log):
        yield Shop(origin, folder)


def run_coi(*arguments, folder):
    command = [sys.executable, "-m", "coi_middleware", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout
