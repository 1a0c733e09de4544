"""What a report quotes from a fitted law: its usual form, constants and readings, with units."""
