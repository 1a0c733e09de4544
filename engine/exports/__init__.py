"""Results as files to take away: tables, a script that repeats them, and a report."""
