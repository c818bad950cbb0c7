"""Suites, peers and scores."""
