"""The committee's report, which holds no patient reference.

`contents` gathers what it says, `summary` and `tables` put that into words and rows, and `writing` makes of the same
tables either one HTML file that needs nothing else, or a workbook.
"""
