"""One append-only SQLite file for each run."""
