"""Compares tracks with the truth, on the floor plan. A place or a velocity is the complex number x + iy."""
