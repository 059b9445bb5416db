"""Problems that levels and surveys show, with or without an alarm. The limits are the EMCC practical guide's."""
