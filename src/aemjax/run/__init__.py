"""Running a method: job files, chunks, devices, clusters and checkpoints."""
