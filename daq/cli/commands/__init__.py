"""Each module here has `register(app)`.

They are all imported for `--help`, so each imports what it calls inside its function.
"""
