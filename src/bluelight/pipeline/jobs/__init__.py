"""Planning jobs: each reads its files, calls the library, and says what to write and log."""
