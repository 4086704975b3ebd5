"""What is derived from a solution to hand it on: map coordinates, heave, events and NMEA."""
