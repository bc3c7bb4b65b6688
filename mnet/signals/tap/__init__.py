"""The frequencies and damping in a recording of taps. `analysis` is the way in."""
