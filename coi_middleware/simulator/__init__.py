"""A simulated source whose interests conflict with its user's."""

from coi_middleware.simulator.connection import BiasedSource

__all__ = ["BiasedSource"]
