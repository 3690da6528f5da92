"""How a site is doing, worked out once for the page, the terminal, the summary and the report."""
