"""The fusion center's role."""
