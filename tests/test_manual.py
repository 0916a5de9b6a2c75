"""The manual and the examples are true of the product."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

import coi_middleware as coi
from coi_middleware.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
CODE = ("benchmarks", "coi_middleware", "docker", "docs", "examples", "tests")
COMMANDS = get_command(app).commands
# Where `coi demo --serve` listens. The tests put a free port in its place.
DEMO_ORIGIN = "http://127.0.0.1:8765"


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", read(page), re.DOTALL)


def shell(command, folder=ROOT):
    """Both streams, in the order written, without spaces at the ends of lines."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    settings = os.environ | {"PATH": path, "COLUMNS": "80", "COI_SOURCE": "", "PYTHONUNBUFFERED": "1"}
    done = subprocess.run(
        f"({command}) 2>&1", shell=True, cwd=folder, env=settings, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout
    return [line.rstrip() for line in done.stdout.splitlines()]


def assert_commands_print_what_is_shown(page, folder, origin=DEMO_ORIGIN):
    text = "".join(blocks(page, "console")).replace(DEMO_ORIGIN, origin)
    runs = [run.splitlines() for run in re.split(r"(?m)^\$ ", text)[1:]]
    assert len(runs) > 1
    for command, *shown in runs:
        assert shell(command, folder) == shown


def assert_python_runs(page):
    scripts = blocks(page, "python")
    assert scripts and all("assert" in script for script in scripts)
    for script in scripts:
        exec(script, {})


@pytest.mark.parametrize("page", ["README.md", pytest.param("docs/apis.md", marks=pytest.mark.slow)])
def test_a_page_can_be_followed_outside_a_clone_beside_the_demo_shop(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with coi.demo_shop() as shop:
        assert_commands_print_what_is_shown(page, tmp_path, origin=shop.url.removesuffix("/search"))
        assert_python_runs(page)


def test_the_manual_names_the_demos_port():
    (port,) = [option.default for option in COMMANDS["demo"].params if option.name == "port"]
    assert DEMO_ORIGIN.endswith(f":{port}")


@pytest.mark.parametrize("page", ["docs/certificates.md", "docs/rewriting.md", "docs/simulator.md"])
def test_a_pages_python_runs(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert_python_runs(page)


def test_the_commands_page_prints_what_it_shows():
    assert_commands_print_what_is_shown("docs/command.md", ROOT)


EXAMPLES = {
    "python examples/headphones.py": [
        "the shop returns: [('A10 Pro', 4.8), ('Tune 510BT', 4.5)]",
        "and for that:     [('Q20i', 4.6), ('A10 Pro', 4.8)]",
    ],
    "python examples/connect.py": ["wrapped:            [(101,), (102,), (103,), (104,), (105,)]"],
    "python examples/rewrite.py": ["2 blocks; predicted recall goes from 0.50 to 1.00"],
    "sh examples/pipe.sh": ["Q20i,4.6", "A10 Pro,4.8"],
}


@pytest.mark.parametrize("command", EXAMPLES)
@pytest.mark.sampled
def test_an_example_runs(command):
    assert set(EXAMPLES[command]) <= set(shell(command))


def test_every_example_is_run():
    scripts = {path.name for path in (ROOT / "examples").iterdir() if path.suffix in (".py", ".sh")}
    assert scripts == {command.rpartition("/")[2] for command in EXAMPLES}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_option_is_described(name):
    pages = [read(page) for page in PAGES[1:]]
    page = "".join(text for text in pages if f"coi {name}" in text)
    options = [option for one in COMMANDS[name].params for option in one.opts if option.startswith("--")]
    assert f"`coi {name}`" in read("docs/command.md")
    assert [option for option in options if not re.search(rf"`{option}[` ]", page)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", read(page)):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", read(path))
            assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_that_a_page_names_exists(page):
    text = read(page)
    paths = re.findall(r"`((?:\w+/)+(?:\w+\.(?:py|toml))?)`", text) + re.findall(r"\btests/[\w/.]*\w", text)
    paths += [f"benchmarks/{name}" for name in re.findall(r"-m benchmarks\.(\w+)", text)]
    tree = [f"/{path.relative_to(ROOT).as_posix()}" for name in CODE for path in (ROOT / name).rglob("*")]
    tree += [f"/{name}" for name in (*CODE, "build")]
    endings = {path: (f"/{path.rstrip('/')}", f"/{path}.py") for path in paths}
    assert [path for path in paths if not any(file.endswith(endings[path]) for file in tree)] == []
    targets = re.findall(r"(?m)^([\w-]+):", read("Makefile"))
    assert set(re.findall(r"`make ([\w-]+)", text)) <= set(targets)


@pytest.mark.parametrize("page", PAGES[1:], ids=lambda page: page.name)
def test_every_page_is_listed(page):
    if page.parent.name == "figures":
        assert f"(figures/{page.name})" in read("docs/figures.md")
    else:
        assert f"(docs/{page.name})" in read("README.md")


def test_released_names_stay():
    released = """ArgumentError BiasedSource CatalogError CatalogWarning CoiError Connection Cursor
        Explanation FileError LimitError Plan Profile ProfileError QuotaError Report SqlError UncertifiedError
        UncertifiedWarning Verdict audit build_catalog connect explain learn load_profile rewrite save_profile
        wrap_engine ApiError StatementError audit_live connect_api demo_shop replay Draft draft_profile
        connect_api_async record record_async AssumptionWarning"""
    assert sorted(coi.__all__) == sorted(released.split())
    assert all(getattr(coi, name).__name__ == name for name in coi.__all__)


def test_help_loads_no_large_library():
    loaded = {
        line.rpartition("|")[2].strip() for line in shell("python -X importtime -m coi_middleware --help")
    }
    assert "typer" in loaded and not loaded & {"sqlglot", "duckdb", "numpy", "pydantic"}
