"""Everything that must outlive the daemon."""
