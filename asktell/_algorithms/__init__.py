"""One file or folder for each family of algorithms, with the parts that only it uses."""
