// Brings the views of a row to life.
