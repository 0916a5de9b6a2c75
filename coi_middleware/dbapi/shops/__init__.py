"""The parts of a connection to search APIs that the blocking and the async one share."""
