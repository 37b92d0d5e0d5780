"""What study=regimes says of its map."""

from ppsens import words
from ppsens.studies.regimes.compute import Region
from ppsens.studies.regimes.settings import Settings


def sentences(settings: Settings, regions: list[Region]) -> list[str]:
    shares = "; ".join(map(_share, regions))
    found = [f"Shares of the map over {settings.x.name} and {settings.y.name}: {shares}."]
    if not settings.keys.conditions:
        found.append(
            "The map is for the model's own start; "
            "where two attractors coexist, another start may differ."
        )
    return found


def _share(region: Region) -> str:
    what = words.OUTCOME_WORDS[region.outcome]
    if region.survivors not in ("none", "unknown"):
        what += f" ({region.survivors}, {region.regime})"
    return f"{what} {words.percent(region.share)}"
