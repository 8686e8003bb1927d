"""Starts and supervises one run: its server, services and folder, and its resumption."""
