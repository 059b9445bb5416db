"""Problems that alarms alone show.

A *dropout* is an alarm for bad reception. A *witness* is one patient, however many alarms they raise: patients differ
far more than rooms do. History is cut into *cells*, one for each patient, bed and hour. A *pattern* is a place, with
its hours, weekdays and period, whose cells have more dropouts than the ward's usual rate would give them.
"""
