"""Running a method: job files, chunks and progress."""
