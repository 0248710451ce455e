"""Unattended logging and its alarms; on top of them the calendar, which starts logs and runs."""
