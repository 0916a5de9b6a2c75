"""From a bare URL to a certified answer, on programs that others wrote: `make benchmark-storefronts`."""
