"""A shop under audit: its pages, the innocent causes of their faults, and its count of matches."""
