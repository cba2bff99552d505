"""What each job does: read its inputs from the store, call the library, and write its output."""
