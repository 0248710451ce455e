"""The browser console. It reads journals, and reaches a run only through the data folder."""
