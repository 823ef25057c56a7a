"""One reader for each road format, and what they share. `network.reading.FORMATS` lists them."""
