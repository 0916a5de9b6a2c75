"""From blocks to one statement: `rewrite` and `explain`."""
