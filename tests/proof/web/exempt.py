"""The changes to the checker for shops that no case can notice, by module, each with the reason."""

_SAVES_TIME = "It only saves time: the long way gives the same result."

EXEMPT = {
    "check_shop": {
        "_basis: if plain == proving -> False": _SAVES_TIME,
        "findings_of: if not doubted <= plan.doubted -> True": _SAVES_TIME,
    },
    "declarations": {"contradicted_by: without is_bounded": _SAVES_TIME},
    "margins": {
        "filtered_as: if not margins -> False": _SAVES_TIME,
        "filtered_as: if at in margins -> True": "It saves asking for values that the user has ruled out.",
        "shown_as: if margins -> True": "With no margin, an open box already lies in what the user wants.",
    },
    "pages": {"_number_after: without before": "A page that is numbered has a reply. The test is for mypy."},
}
