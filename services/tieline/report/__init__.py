"""Offline pages in English and Chinese: the page machinery, a run's report and a comparison."""
