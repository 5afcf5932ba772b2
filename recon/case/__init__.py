"""One flight as its user describes it: the case file, and the tables that it names."""
