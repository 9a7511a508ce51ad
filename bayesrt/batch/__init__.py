"""Jobs over many regions: fits and prior calibration."""
