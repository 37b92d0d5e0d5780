"""The parts of study=risk."""
