"""Limits on what is read, all well above London's needs. Past one, a file is refused at once."""

MAX_BYTES = 8 << 30  # of one table once unpacked; a London month is about 1 GB
MAX_LINE_BYTES = 4 << 20
MAX_XML_DEPTH = 64
MAX_ARCHIVE_DEPTH = 2  # gzipped tiles in a zip
MAX_ARCHIVE_MEMBERS = 20_000
MAX_EXPANSION = 200  # logs pack about 8 to 1, and XML about 20
EXPANSION_FREE_BYTES = 64 << 20  # a small file may pack as well as it likes

# How much of a table is worked on at once. These bound the memory that reading takes, and change no result.
BLOCK_BYTES = 30 << 20  # from 32 MB, glibc would ask the system afresh for each block
BATCH_ROWS = 250_000
