"""A whole instance in one file, which either database can write and either can load."""
