"""Learn what a source promotes, by probing it with ranked row queries."""

from coi_middleware.learning.groups import OTHER, Band
from coi_middleware.learning.result import Learned
from coi_middleware.learning.run import learn

__all__ = ["OTHER", "Band", "Learned", "learn"]
