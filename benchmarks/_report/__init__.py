"""From runs to tables, pictures and pages."""
