"""What is known of a table without asking its source, and the weighted cells that a plan is made from."""
