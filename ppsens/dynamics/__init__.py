"""What a model does in the long run. Arrays are (states, runs) unless they say otherwise."""
