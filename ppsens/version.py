"""The release number, in a file of its own so that any layer can read it."""

VERSION = "0.1.0"
