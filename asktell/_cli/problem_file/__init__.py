"""The problem file, read and checked before an evaluation is paid for."""
