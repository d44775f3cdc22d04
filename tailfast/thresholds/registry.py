"""Every rule for k, by the name that `select_k` and `k=` accept."""

from collections.abc import Callable

from tailfast.thresholds.amse import amse, amse_median
from tailfast.thresholds.double_bootstrap import double_bootstrap
from tailfast.thresholds.drees_kaufmann import drees_kaufmann
from tailfast.thresholds.exponentiality import exponentiality
from tailfast.thresholds.guillou_hall import guillou_hall
from tailfast.thresholds.hall_welsh import hall_welsh
from tailfast.thresholds.ks import ks
from tailfast.thresholds.linearity import sum_plot, sum_plot_cumulative, zipf_plot
from tailfast.thresholds.rule import Choice

# Each takes a Tail, then its own options by keyword only.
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
