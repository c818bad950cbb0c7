"""Study files: a run kept in SQLite, shared between processes, and safe from a crash."""
