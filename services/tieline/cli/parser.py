"""An argument parser that keeps passwords out of its errors."""

import argparse
import re
from typing import NoReturn

# To the end of the message, since a password may hold spaces and quotes.
_FROM_A_URL_ON = re.compile(r"://.*", re.DOTALL)


class DiscreetParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """Argparse quotes a misplaced argument, which may be a Redis URL."""
        super().error(_FROM_A_URL_ON.sub("://…", message))
