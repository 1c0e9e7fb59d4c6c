"""Homework with other numbers for each student.

`assign` takes the `problems` and a `roster`, and writes `pages`, `moodle` questions and a `record`.
`mark` compares `answers` with that record. Both read a spreadsheet through `tables`, and recognise
people through `students`. `numbers` reads what a student typed.
"""
