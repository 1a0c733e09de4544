"""What surrounds every page: navigation, the sidebar, state, jobs and saving."""
