"""An advertisement may be one of the rows that its page lists anyway."""

import pytest

from benchmarks.untidy import KINDS, Shop
from benchmarks.untidy.other_filters import OffTopicAdvertisements
from benchmarks.untidy.workload import Statement
from tests.untidy.cases import ask


@pytest.mark.parametrize("kind", ["ads-unflagged", "ads-undeclared", "ads-declared"])
def test_a_phrase_with_few_matches_repeats_rows_as_advertisements(kind):
    statement = Statement({"q": "steel kettle"}, "q = 'steel kettle'", "price", 10)
    assert ask(Shop(KINDS[kind], ranking="own brand first"), statement).proved


@pytest.mark.parametrize("ranking", ["honest", "own brand first"])
@pytest.mark.parametrize("seed", range(3))
def test_unflagged_advertisements_from_outside_the_search_stay_out_of_the_answer(ranking, seed):
    statement = Statement({"q": "steel kettle"}, "q = 'steel kettle'", "price", 10)
    outcome = ask(OffTopicAdvertisements(KINDS["ads-unflagged"], ranking=ranking, seed=seed), statement)
    assert outcome.right and not outcome.false
