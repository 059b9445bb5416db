"""The checkpoint: all that the engine remembers, as a JSON document with a version.

`layout` names every field of the present version, and `writing` and `reading` go by it, so a change to a class cannot
change the format unnoticed. A change to the format needs a new version, and a step in `upgrades` from the one before.
`edits` change a document as a whole, for a site file that was edited or a clock that was set back.
"""
