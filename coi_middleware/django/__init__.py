"""The middleware under Django's ORM. Add "coi_middleware.django" to INSTALLED_APPS."""

from coi_middleware.django.reports import capture_reports, last_report

__all__ = ["capture_reports", "last_report"]
