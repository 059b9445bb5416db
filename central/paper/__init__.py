"""Forms and tables for people: as XLSX to fill in, and as HTML to print."""
