"""Reading a column of text as numbers, amounts, dates or times, where that can be done for certain."""
