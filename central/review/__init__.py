"""Looking back: statistics, the report and exports."""
