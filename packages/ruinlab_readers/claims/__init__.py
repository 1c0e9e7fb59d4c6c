"""Claims files. `reading` is the entry point, and a file passes through these steps:

1. `text` or `workbooks` turns it into the numbered `rows` of one or more sheets.
2. `layout` finds the header from the first rows, and `columns` chooses among the columns.
3. `table` collects those columns, has `amounts` and `dates` read them, and accounts for every row
   that is not a claim, such as the `totals`.

`words` holds the vocabulary, and `cells` says what a single cell looks like.
"""
