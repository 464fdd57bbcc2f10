"""The text of PDF, Word, HTML and e-mail files, for `text_files` to store as rows."""
