from processes import tmp_path  # noqa: F401
