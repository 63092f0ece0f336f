"""Which class a name stands for, when several packages may claim it."""

import re

import attrs

from mrlframe.errors import FamilyError

OWN_PACKAGE = "mrlframe"


def normalized(package: str) -> str:
    """Return a package's name in the form in which PEP 503 compares it."""
    return re.sub(r"[-_.]+", "-", package).lower()


@attrs.frozen
class Claim:
    """A package's claim to a name. The package is None for a class that was registered by hand."""

    name: str
    cls: type
    package: str | None = None
    version: str = ""

    def is_from(self, package: str) -> bool:
        """Tell whether the claim is this package's, however its name is spelt."""
        return self.package is not None and normalized(self.package) == normalized(package)

    @property
    def is_bundled(self) -> bool:
        """Whether the class comes with mrlframe."""
        return self.package == OWN_PACKAGE


class Names:
    """The names of one `kind` of class: families or generators.

    Attributes
    ----------
    claims : dict
        The claim that each usable name stands for.
    offers : dict
        Every package's claim to each name. Of several, a bundled one keeps the name, and otherwise none does.
    """

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.claims: dict[str, Claim] = {}
        self.offers: dict[str, list[Claim]] = {}

    def offer(self, claim: Claim) -> None:
        """Take a package's claim."""
        rivals = self.offers.setdefault(claim.name, [])
        if any(claim.cls is rival.cls for rival in rivals):
            return
        rivals.append(claim)
        rivals.sort(key=lambda rival: not rival.is_bundled)
        # Another thread may be reading the claims, so they are replaced and never changed.
        claims = {name: held for name, held in self.claims.items() if name != claim.name or held.package is None}
        if len(rivals) == 1 or rivals[0].is_bundled:
            claims.setdefault(claim.name, rivals[0])
        self.claims = dict(sorted(claims.items()))

    def register(self, name: str, cls: type, *, replace: bool) -> None:
        """Give a name to a class that has no package."""
        holder = self.claims.get(name)
        if holder and holder.cls is cls:
            return
        if holder and holder.package and not replace:
            raise FamilyError(
                f"the {self.kind} name {name!r} belongs to {holder.package}; pass replace=True to take it"
            )
        self.claims = {**self.claims, name: Claim(name, cls)}

    def get(self, name: str) -> Claim | None:
        """Return the claim that is called `name`, or `package:name`."""
        package, _, bare = name.rpartition(":")
        if not package:
            return self.claims.get(name)
        meant = [claim for claim in self.offers.get(bare, ()) if claim.is_from(package)]
        return meant[0] if len(meant) == 1 else None

    def usable(self) -> dict[str, Claim]:
        """Return every claim by a name that finds it: its own, or else `package:name`."""
        displaced = (
            claim for name, rivals in self.offers.items() for claim in rivals if claim != self.claims.get(name)
        )
        return self.claims | {f"{claim.package}:{claim.name}": claim for claim in displaced}

    def disputes(self) -> dict[str, list[Claim]]:
        """Return the claims to each name that has several."""
        return {name: rivals for name, rivals in self.offers.items() if len(rivals) > 1}

    def dispute(self, name: str) -> str:
        """Return who claims a name, and how to choose among them."""
        rivals = self.offers[name]
        owners = " and ".join(f"{claim.package} ({claim.cls.__module__})" for claim in rivals)
        if rivals[0].is_bundled:
            remedy = f"it stays with the bundled one, and the other is '{rivals[1].package}:{name}'"
        else:
            remedy = f"say which you mean, as in '{rivals[0].package}:{name}', or uninstall one"
        return f"the {self.kind} name {name!r} is claimed by {owners}; {remedy}"
