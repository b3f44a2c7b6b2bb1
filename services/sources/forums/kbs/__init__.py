"""A KBS or pybbs, whose members are the records of `.PASSWDS`. No other file of it is opened."""
