"""A recording as one HTML page, which runs no script and loads nothing. Start at `page.report_page`."""
