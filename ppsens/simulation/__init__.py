"""From a study's inputs to its outputs, and the account of how its runs went."""
