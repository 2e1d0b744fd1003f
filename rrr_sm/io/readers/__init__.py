"""Users' files in, clean dated tables out."""
