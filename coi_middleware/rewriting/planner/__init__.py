"""From an intent and a catalog to the blocks of a rewrite. Nothing here meets a source."""
