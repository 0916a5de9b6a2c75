"""The whole package arrives, and imports with only the libraries that it declares."""

from pathlib import Path

import coi_middleware as coi

SOURCE = Path(coi.__file__).parent

# A module may want the library of an extra, and no other that is missing.
IMPORT_EVERY_MODULE = """
import importlib, pathlib, coi_middleware

package = pathlib.Path(coi_middleware.__file__).parent
for path in sorted(package.rglob("*.py")):
    name = ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__")
    if name.endswith("__main__"):
        continue
    try:
        importlib.import_module(name)
    except ModuleNotFoundError as error:
        if error.name not in ("django", "matplotlib", "psycopg", "pymysql", "pyspark", "sqlalchemy"):
            raise
    else:
        print(name)
"""


def contents(package):
    files = [path for path in package.rglob("*") if path.is_file() and "__pycache__" not in path.parts]
    return {path.relative_to(package).as_posix(): path.read_bytes() for path in files}


def test_every_source_file_arrives(installed):
    package = Path(installed.python("import coi_middleware; print(coi_middleware.__file__, end='')")).parent
    assert package.is_relative_to(installed.environment)
    arrived, written = contents(package), contents(SOURCE)
    assert sorted(arrived) == sorted(written)
    assert [name for name in written if arrived[name] != written[name]] == []


def test_a_star_import_gives_every_public_name(installed):
    names = installed.python("from coi_middleware import *; print(*dir())").split()
    assert {name for name in names if not name.startswith("_")} == set(coi.__all__)


def test_every_module_imports(installed):
    assert "coi_middleware.cli.app" in installed.python(IMPORT_EVERY_MODULE).split()
