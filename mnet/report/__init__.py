"""Results as people read them: terminal tables, JSON, plots and one-file HTML reports."""
