"""The steps of reading a table: unpack, decode, split, name, cut and parse. `files.tables` calls them in turn."""
