"""Claims files. `reading` is the entry point, and a file's sheets pass through these steps:

1. `layout` finds the header from the first rows, and `columns` chooses among the columns.
2. `table` collects and reads those columns, and accounts for every row that is not a claim, such
   as the `totals`.

`words` holds the vocabulary.
"""
