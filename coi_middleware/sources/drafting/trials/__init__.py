"""Finding out, by trying, how a search is paged, sorted and filtered."""
