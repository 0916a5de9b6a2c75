"""Trying what a profile declares against the API itself, with one module for each kind of trial."""

from coi_middleware.sources.drafting.check.advice import advice_lines, advice_text
from coi_middleware.sources.drafting.check.findings import FAULTS, Finding
from coi_middleware.sources.drafting.check.run import check_api, check_table

__all__ = ["FAULTS", "Finding", "advice_lines", "advice_text", "check_api", "check_table"]
