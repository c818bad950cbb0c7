"""asktell's methods as natives of other libraries, one module per host."""
