"""What the commands `doctor`, `inspect`, `emulate`, `calibrate` and `report` work out."""
