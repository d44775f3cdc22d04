"""Every rule for k, by the name that `select_k` and `k=` accept."""

from collections.abc import Callable
from functools import partial

from tailfast._kernels.searches import Plot
from tailfast._rules.amse import amse, amse_median
from tailfast._rules.double_bootstrap import double_bootstrap
from tailfast._rules.drees_kaufmann import drees_kaufmann
from tailfast._rules.exponentiality import exponentiality
from tailfast._rules.guillou_hall import guillou_hall
from tailfast._rules.hall_welsh import hall_welsh, hall_welsh_rows
from tailfast._rules.ks import ks
from tailfast._rules.linearity import linearity_rows, sum_plot, sum_plot_cumulative, zipf_plot
from tailfast._rules.rule import Choice, RowChoices
from tailfast._summaries.ragged import Ragged

# Each takes a Ranked, then its own options by keyword only.
RULES: dict[str, Callable[..., Choice]] = {
    "exponentiality": exponentiality,
    "hall-welsh": hall_welsh,
    "sum-plot": sum_plot,
    "sum-plot-cumulative": sum_plot_cumulative,
    "zipf-plot": zipf_plot,
    "amse": amse,
    "amse-median": amse_median,
    "double-bootstrap": double_bootstrap,
    "guillou-hall": guillou_hall,
    "drees-kaufmann": drees_kaufmann,
    "ks": ks,
}
# Those that also take all the rows of a table at once. The others take them in turn.
ROW_RULES: dict[str, Callable[[Ragged], RowChoices]] = {
    "hall-welsh": hall_welsh_rows,
    "sum-plot": partial(linearity_rows, plot=Plot.SUM),
    "sum-plot-cumulative": partial(linearity_rows, plot=Plot.CUMULATIVE_SUM),
    "zipf-plot": partial(linearity_rows, plot=Plot.ZIPF),
}
