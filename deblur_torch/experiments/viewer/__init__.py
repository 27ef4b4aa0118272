"""The ``index.html`` of a report: one file with sortable tables and a before/after slider."""
