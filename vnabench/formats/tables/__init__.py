"""Tables: CSV, tab-separated, and typed by hand."""
