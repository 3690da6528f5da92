"""From each slot's reports and windows to tracks of bodies."""
