"""What the API and the pages share: guards, access, errors, metrics, URLs and file transfers."""
