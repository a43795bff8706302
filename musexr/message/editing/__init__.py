"""``Scenario`` and ``make_df``: building and editing a scenario with the methods of message_ix."""
