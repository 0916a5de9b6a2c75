"""The paper's rewrite: a catalog of the table, a plan of blocks, and one statement that ties them."""
