from tests.search_engines import meilisearch

__all__ = ["meilisearch"]
