"""Long-run yield against a harvest parameter."""

from collections.abc import Iterator

from ppsens.report.views import Display, Plate, View, whole


def tables(view: View) -> list[Display]:
    return [whole("Highest long-run yield", view.result.optimum, 7)]


def figures(view: View) -> Iterator[Plate]:
    from ppsens.report import style

    assert view.model
    curve, best = view.result.yield_curve, view.result.optimum
    states, more = style.first_few(view.model.states, "states", len(style.SERIES))
    figure, (left, right) = style.panels(2, height=2.8)
    entries = {}
    for outcome, rows in curve.dropna(subset="yield").groupby("outcome"):
        [entries[outcome.replace("_", " ")]] = left.plot(
            rows["value"], rows["yield"], ".", color=style.OUTCOME_COLOURS[outcome]
        )
    [entries["highest yield"]] = left.plot(
        best["value"], best["yield"], "o", color=style.INK, mfc="none", ms=9
    )
    for i, state in enumerate(states):
        look = {
            "color": (style.INK, style.GREY)[i % 2],
            "ls": ("-", "--", ":", "-.")[(i + i // 4) % 4],
        }
        [entries[view.label(state)]] = right.plot(curve["value"], curve[f"{state}_mean"], **look)  # type: ignore[arg-type]
    name = style.plain(view.label(curve["parameter"].iloc[0]))
    left.set(xlabel=name, ylabel="long-run yield")
    right.set(xlabel=name, ylabel="long-run mean")
    style.legend(figure, entries)
    yield Plate(
        "yield_curve",
        f"The catch per unit time that can be kept up, and the populations that go with it.{more}",
        figure,
    )
