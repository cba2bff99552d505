"""The typed config: read, converted and checked in full before any job starts, without importing torch."""
