"""Stage 5: the guide's flowchart. It has no state.

A *case* is one fault with the evidence about it. Walking the chart gives a *finding*: a cause, or `undetermined` with
candidates, and the path of questions that led there. The *verdict* is that finding once people's answers to the
*checks* have been weighed against it.
"""
