"""The fixtures of the tests of shops."""

from tests.web.conftest import command

__all__ = ["command"]
