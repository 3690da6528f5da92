"""Small parts of a spectrum: how they are cut, quantised, priced and rebuilt."""
