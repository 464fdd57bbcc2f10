"""What is stored: the database, the data folder, and a dataset's rows and geometry."""
