"""What a study reads and hands on: the case, its readers, and the records of a result."""
