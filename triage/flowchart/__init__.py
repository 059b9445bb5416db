"""The troubleshooting flowchart, the questions it asks, and the checks that people answer."""
