"""Each module here has `register(app)`.

They are all imported for `--help`, so each imports what it calls inside its function.
"""

#: As `--help` lists them.
IN_ORDER = (
    *("demo", "init", "check"),  # setting up
    *("run", "log", "resume", "schedule", "serve"),  # measuring
    *("runs", "show", "analyse", "export", "report", "verify", "chart"),  # what was measured
    *("budget", "readings", "fit", "convert"),  # with no bench
    *("validate", "sim"),
)
