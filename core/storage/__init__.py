"""The three places where data is kept: the SQL database, Redis and the instance folder."""
