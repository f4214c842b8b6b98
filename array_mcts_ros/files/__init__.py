"""Reads users' files, however they were saved and within stated limits. See docs/files.md."""
