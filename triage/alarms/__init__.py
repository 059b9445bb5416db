"""Stage 3: what must sound, and how urgently. It never knows a cause, and no later stage can change what it decides.

A *watch* is kept on every subject. A *condition* is one kind of trouble on one watch. It holds while any report that
it *cites* stands, so two receivers that say the same make one condition, and a report on a bed that two patients have
had makes one for each. A few conditions cite no report: they are inferred from an absence that ran out, from levels,
or from many short *spells* of bad reception.

A condition that outlasts its onset delay becomes an *alarm*, which is what people see and answer. A discharge or a
battery change *silences* conditions: they end, while their reports stand, and those make new conditions when they are
restated or a patient is admitted under them. Nothing that people did to the old alarm carries over to the new.
"""
