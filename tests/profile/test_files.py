"""Loading and saving."""

import random
import subprocess
import sys
from datetime import date
from pathlib import Path

import duckdb
import pytest

from coi_middleware import FileError, LimitError, ProfileError, load_profile, save_profile
from coi_middleware.profile import as_profile
from coi_middleware.profile.toml import MAX_BYTES

FROZEN = Path(__file__).with_name("version_1.toml")
TEXT = """\
[source]
unit = "ranks"
[[tables.products.bias]]
when = "brand = 'Café'"
boost = 2
"""


def test_a_version_1_profile_keeps_its_meaning():
    profile = load_profile(FROZEN)
    assert profile.source.model_dump(exclude_unset=True) == {
        "page_size": 20,
        "max_queries": 8,
        "trust_filters": False,
        "unit": "ranks",
        "strict": True,
        "counter_order": True,
        "offset_shifts": True,
        "pure_functions": ["my_score"],
        "leaky_filters": True,
        "withhold_past": 500,
        "pinned_slots": [1, 5],
        "ignores_order": False,
        "quota": 1000,
    }
    products = profile.table("Products", "main")
    assert products.model_dump(exclude_unset=True, exclude={"bias"}) == {
        "data": FROZEN.parent / "data" / "products.csv",
        "encoding": "cp1252",
        "decimal": ",",
        "collation": "nocase",
        "rows": 120_000,
        "key": "id",
        "buckets": {
            "price": {"method": "dyadic", "count": 8, "seconds": 0.5},
            "rating": {"method": "equal_width", "count": 4},
            "sales": {"method": "equal_count"},
            "brand": {"method": "top_values", "count": 3},
        },
        "shift": [{"when": "brand = 'Bolt'", "column": "rating", "by": -0.2}],
    }
    rows = "(VALUES ('Acme', 100), ('Bolt', 25), ('Acme', NULL), (NULL, 50)) AS t(brand, price)"
    with duckdb.connect() as connection:
        boosts = connection.execute(f"SELECT {products.boost_sql()} FROM {rows}").fetchall()
    assert boosts == [(22,), (0.5,), (20,), (1,)]
    assert profile.table("offers") is None
    assert profile.table("offers", "shop").model_dump()["domains"] == {
        "rating": {"min": 1, "max": 5, "step": 0.1},
        "seller": ["Café", "O'Neil"],
        "size": [1, 2.5],
        "used": [True, False],
        "since": [date(2024, 1, 31)],
    }


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace('[source]\nunit = "ranks"', "[Source]\nUNIT = ' Ranks'").encode(),
    ],
)
def test_a_profile_as_people_save_it_equals_the_clean_one(tmp_path, saved):
    (tmp_path / "clean.toml").write_bytes(TEXT.encode())
    (tmp_path / "saved.toml").write_bytes(saved)
    assert load_profile(tmp_path / "saved.toml") == load_profile(tmp_path / "clean.toml") != as_profile(None)


def test_every_key_survives_saving(tmp_path):
    profile = load_profile(FROZEN)
    save_profile(profile, tmp_path / "p.toml")
    assert load_profile(tmp_path / "p.toml") == profile


@pytest.mark.parametrize("seed", range(20))
def test_awkward_text_and_numbers_survive_saving(tmp_path, seed):
    rng = random.Random(seed)

    def word():
        return "".join(rng.choices("a.'\"\\ \n\r\t#=[]é東\x7f", k=rng.randint(1, 8)))

    def number():
        return rng.uniform(-1, 1) * 10 ** rng.randint(-20, 14)

    def condition():
        return "brand = '" + word().replace("'", "''") + "'"

    table = {
        "key": word(),
        "domains": {
            word(): [word(), word()],
            "n": [2**60 + 1, number()],
            "r": {"min": -1e15, "max": number()},
        },
        "bias": [{"when": condition(), "boost": number()}, {"boost": f"CASE WHEN {condition()} THEN 1 END"}],
    }
    profile = as_profile({"tables": {word(): table, "empty": {}}})
    save_profile(profile, tmp_path / "p.toml")
    assert load_profile(tmp_path / "p.toml") == profile


def test_a_saved_profile_moves_with_its_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("old").mkdir()
    tables = {"near": {"data": "old/a.csv"}, "far": {"data": "b.csv"}}
    save_profile(as_profile({"tables": tables}), "old/p.toml")
    Path("old").rename("new")
    moved = load_profile("new/p.toml").tables
    assert (moved["near"].data, moved["far"].data) == (tmp_path / "new/a.csv", tmp_path / "b.csv")


def test_saving_states_the_version_and_overwrites_only_if_asked(tmp_path):
    path = tmp_path / "p.toml"
    path.write_text("mine")
    with pytest.raises(FileError, match="already exists"):
        save_profile(as_profile(None), path)
    assert path.read_text() == "mine"
    save_profile(as_profile(None), path, overwrite=True)
    assert path.read_text() == "version = 1\n"


def test_a_profile_too_large_to_load_is_not_saved(tmp_path):
    with pytest.raises(LimitError, match="1,000,000 bytes"):
        save_profile(as_profile({"tables": {"t": {"key": "x" * MAX_BYTES}}}), tmp_path / "p.toml")
    assert not list(tmp_path.iterdir())


def test_a_missing_profile_is_named(tmp_path):
    with pytest.raises(ProfileError, match=r"none\.toml does not exist"):
        load_profile(tmp_path / "none.toml")


RULE = '[[tables.t.bias]]\nboost = 0.1\nwhen = "{}"\n'
DOMAINS = "[tables.t.domains]\n"
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
import coi_middleware as coi
try:
    print(len(coi.load_profile(sys.argv[1]).tables["t"].bias), "rules")
except coi.CoiError as error:
    print(type(error).__name__, error)
"""
HUGE = {
    "at the limit": ((RULE.format("a = 1") * 1000).ljust(MAX_BYTES, "#"), "1000 rules"),
    "a byte past it": ("#" * (MAX_BYTES + 1), "LimitError"),
    "four gigabytes": (None, "larger than the limit of 1,000,000 bytes"),
    "a long dotted key": ("a." * 400_000 + "a = 1", "LimitError"),
    "a long quoted key": ("x = { " + "'a' . " * 150_000 + "a = 1 }", "LimitError"),
    "nested lists": ("a = " + "[" * 900_000, "LimitError"),
    "a long number": ("version = " + "9" * 900_000, "thousands of digits"),
    "nested SQL": (RULE.format("(" * 20_000 + "a" + ")" * 20_000), "nested past the limit"),
    "chained SQL": (RULE.format("a" + " + a - a" * 200), "nested past the limit"),
    "long SQL": (RULE.format("a" * 900_000), "past the limit of 250,000"),
    "many bad rules": ("[tables.t]\nbias = [" + "1," * 490_000 + "]", "bias[1]: expected a section"),
    "many bad values": (DOMAINS + "a = [" + "[]," * 300_000 + "]", "a[1]: expected a number"),
    "many bad domains": (DOMAINS + "".join(f"{n:x}=[[]]\n" for n in range(88_000)), "0[1]: expected"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
@pytest.mark.parametrize("name", HUGE)
@pytest.mark.sampled
def test_the_limits_hold_under_a_cap_on_memory_and_time(tmp_path, name):
    text, expected = HUGE[name]
    path = tmp_path / "p.toml"
    with path.open("w") as file:
        file.write(text) if text else file.truncate(2**32)
    done = subprocess.run([sys.executable, "-c", CAPPED, path], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    assert expected in done.stdout
    assert len(done.stdout) < 3000
