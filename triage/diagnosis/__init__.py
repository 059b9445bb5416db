"""Stage 5: the guide's flowchart, and the weights beneath it. It has no state.

What a monitor *states* outright decides the cause. Everything else is *weighed*: each cause starts from its base rate,
each observation adds its *points* from the table, and the totals become probabilities. Either way the result is an
*assessment*. A *finding* is an assessment told as a path through the chart, with its reasons. The *verdict* is that
finding once people's answers to the *checks* have updated it.
"""
