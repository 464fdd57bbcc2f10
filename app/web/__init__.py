"""What the API and the pages share: guards, errors, URLs and uploads."""
