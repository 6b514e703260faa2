"""From cells of text to a header, rows of data and a type for each column."""
