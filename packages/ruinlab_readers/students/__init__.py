"""A class's `roster` and `answers`.

Both are read as a `table` whose columns have roles, and recognise `people` by any name or id.
`numbers` reads what a student typed.
"""
