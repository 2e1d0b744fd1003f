"""Files: users' data in, and saved results out and in again."""
