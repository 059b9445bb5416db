"""Stage 6: which alarms share a fault, and what people found and did about it.

A *trouble* is one subject's alarms of one sort for one unbroken spell. It is assessed by itself, and *reviewed* until
half a minute after it ends. Then it is *settled*, and nothing later changes what is thought of it.

A *fault* is an incident while it is open, or recent enough to be rejoined. It holds the troubles whose assessments
*agree* on a cause that can strike them all, and its verdict is their blend. A review may take a trouble out of its
fault, or merge two faults. An incident that an engineer has closed is never changed so.

All that this stage tells the alarms stage is the incident under which each alarm is filed.
"""
