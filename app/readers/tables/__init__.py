"""The formats of tables: CSV and its relatives, xlsx, JSON, Parquet, Arrow and ARFF, whole or in parts."""
