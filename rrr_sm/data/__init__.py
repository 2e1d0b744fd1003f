"""Files and prices in, clean dated tables out."""
