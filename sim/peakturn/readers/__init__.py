"""Outside files, recognised by their content."""
