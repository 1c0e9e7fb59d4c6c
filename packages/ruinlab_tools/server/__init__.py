"""`ruinlab serve`: the chapters as forms, run in a queue, for one reader or for a class."""
