"""The conditions of a study of many runs: other starts, and deep troughs."""

from ppsens.report.views import Display, View, number, share


def tables(view: View) -> list[Display]:
    """The terminal shows each only if it holds something to beware of."""
    return [_starts(view), _troughs(view)]


def _starts(view: View) -> Display:
    table = view.result.starts
    rows = [
        [
            row.start,
            f"{row.runs:,}",
            f"{row.differ:,}",
            share(row.share),
            f"{share(row.low)} to {share(row.high)}",
            f"{row.lose:,}",
            f"{row.unknown:,}",
        ]
        for row in table[table["runs"] > 0].itertuples()
    ]
    header = ["start", "runs", "other survivors", "share", "95% interval", "a loss", "unknown"]
    title = "A sample of runs, tried again from other starts"
    return Display(title, header, rows, brief=bool(table["differ"].any()))


def _troughs(view: View) -> Display:
    table = view.result.troughs
    rows = [
        [
            row.population,
            f"{row.persists:,} of {row.runs:,}",
            f"{row.deep:,}",
            f"{row.on_attractor:,}",
            number(row.log10_median, 3),
            number(row.log10_deepest, 3),
        ]
        for row in table.itertuples()
    ]
    header = ["population", "persists in", "deep", "on the attractor", "median of deep", "deepest"]
    title = "Troughs of populations that persist (depths are log10 of the trough over the peak)"
    return Display(title, header, rows, brief=bool(table["deep"].any()))
