"""The page in the browser that shows a run as it goes, and steers it."""
