"""What the user gives `coi init`: a URL, a curl command, a HAR file or a saved page."""
