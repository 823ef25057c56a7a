"""The one reader and the atomic writer of users' tables."""
