"""Reading a user's device: its gates, its couplers and their calibration."""
