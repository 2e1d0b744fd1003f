"""What every other folder may use: errors, size limits, type aliases and progress bars."""
