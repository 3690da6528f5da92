"""The fourth role, which makes one site of several cells."""
