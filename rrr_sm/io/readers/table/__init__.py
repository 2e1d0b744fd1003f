"""Text in, a dated table out."""
