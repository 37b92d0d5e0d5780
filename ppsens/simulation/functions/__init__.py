"""A user's Python function in place of a model.

arguments  how the inputs are handed to it
returns    what it gives back, as arrays
trial      finding out, before the study, whether it can take many runs at once
outputs    which of its values are the study's outputs
"""
