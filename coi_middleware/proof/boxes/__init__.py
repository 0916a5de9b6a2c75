"""A box is a range of values for each column. An API's filters can ask for one."""
