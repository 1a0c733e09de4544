"""Widgets, charts and state that the pages share."""
