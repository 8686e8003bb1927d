"""What a replica says of itself, and what a call asks of the replica that answers it."""

from pydantic import ConfigDict

from tieline_shared.schema.base import Model, added


class Card(Model):
    """The rules and plug-ins that a replica runs, or that a call needs. Every field is optional."""

    # A card must stay readable between different versions, which is what it is for.
    model_config = ConfigDict(extra="ignore")

    replica: str | None = added(None, max_length=300)
    """Its name. The log leaves it out for a service that the run started for itself."""
    version: str | None = added(None, max_length=100)
    """Of Tieline, or of a user's own service. It is only reported."""
    edition: int | None = added(None)
    """Of the market rules."""
    code: str | None = added(None, max_length=100)
    """A hash of the part of Tieline's source that the service runs."""
    plugins: dict[str, str] = added({})
    """By kind and name, such as `price rule 'last-bid'`: a hash of its file."""

    @property
    def rules(self) -> str:
        """Its edition, version and code, in words."""
        if self.edition is None:
            return f"version {self.version}" if self.version else "no stated version"
        details = (self.version and f"version {self.version}", self.code and f"code {self.code}")
        return ", ".join(filter(None, (f"edition {self.edition}", *details)))

    def lacks(self, needed: "Card") -> list[str]:
        """Why it cannot serve a call. A user's own service answers for what it does not state."""
        stated = ((self.edition, needed.edition), (self.code, needed.code))
        causes = []
        if any(own is not None and own != wanted for own, wanted in stated):
            causes.append(f"has other rules ({self.rules}) than this run ({needed.rules})")
        for plugin, content in needed.plugins.items():
            if plugin not in self.plugins:
                causes.append(f"lacks the {plugin}")
            elif self.plugins[plugin] != content:
                causes.append(f"has another file for the {plugin}")
        return causes
