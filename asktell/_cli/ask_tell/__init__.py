"""`asktell ask` and `asktell tell`, for points that the user evaluates."""
