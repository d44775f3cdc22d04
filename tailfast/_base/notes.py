"""`Note`, a warning that comes with a result, and the list of its codes."""

from typing import NamedTuple

from tailfast._base.pickling import versioned


@versioned
class Note(NamedTuple):
    """Something that a reader of a result should know: a `code` for programs, and a `message`.

    Notes
    -----
    The wording of a message may change. These are the codes:

    - `ambiguous`: Another curve, with an alpha well outside the interval, fits almost as well.
    - `archive`: The files of an archive were read as one sample.
    - `at-limit`: Values at or past the tail's limit count in n, but not in the tail.
    - `attributes`: Columns were not sliced by: they identify rows, or restate the time or values.
    - `averages`: Each value is a mean, of many iterations or of a window of time.
    - `barely-adapts`: This rule for k hardly follows the data.
    - `boundary`: A parameter is at a limit of its range, or is not determined.
    - `burst`: Large values piled up for too short a while to count as a change, or as a lead.
    - `capped`: Values pile up or stop at a timeout, a cut-off or an error code.
    - `chosen-k`: A rule chose k, and the interval takes it as given.
    - `clipped`: The rule's k was set to a limit.
    - `coarse`: The buckets are too coarse to show the shape of the tail.
    - `column`: Another column may have been meant: it was passed over, or a flag was repeated.
    - `dependent`: Large values come in bursts or drift, so the interval may be too narrow.
    - `depth`: Merged sketches differ in k.
    - `doubled`: A file of edges seems to list each of them in both directions.
    - `empty`: One of several files is empty, or no line of it has a value.
    - `encoding`: The text is not UTF-8, and its encoding was guessed.
    - `everywhere`: All the values rose, so a slice is named only if it rose further.
    - `failed`: Some requests failed; the note says how they count.
    - `fallback`: The data do not determine a step of the method, which used a simpler one.
    - `filled`: Some values look filled in, by a stuck gauge, a default or a load tester.
    - `font`: No installed font has some characters of a picture's text.
    - `irregular`: The likelihood is irregular at this xi, so the interval is only a guide.
    - `jittered`: Tied values were spread at random.
    - `large-correction`: The correction of the bias is too large to be trusted.
    - `layouts`: Cumulative counts fall, as in a sum over processes whose buckets differ.
    - `lumpy`: The tail is rougher than independent values make it.
    - `mix`: Traffic moved to a slice that was always slow.
    - `no-bias`: The rule finds no clear bias, so chance decides its k.
    - `order`: The names of the runs suggest another order than the one that they were given in.
    - `partial`: The server could not reach all of its storage for this answer.
    - `percentiles`: The file holds percentiles, or seems to, and not the values themselves.
    - `pooled`: The result pools several estimates.
    - `power-law`: The Weibull shape is within its error of zero, so the tail may be a power law.
    - `range`: How the steps of a range query, or a recorded rate, were made into one histogram.
    - `rates`: A histogram's counts look like rates, and were taken as numbers of values.
    - `rejected`: The rule's own check rejects its choice.
    - `repeated`: Points of a histogram were sent again, and count once.
    - `restart`: The process restarted between two scrapes.
    - `running-totals`: Several scrapes were added or compared, where one may include the other.
    - `runs`: The p99 of each run, and one that stands out.
    - `scaled`: A histogram's counts look scaled, and are not taken as the numbers seen.
    - `series`: Several series of a metric were added up, or some are gone from a later scrape.
    - `sheet`: The workbook has other sheets, which were not read.
    - `skipped`: Empty or missing cells were skipped, or lines that hold no request.
    - `steep`: The fitted alpha is over 10, too steep for a heavy tail.
    - `thinned`: The rule tried only values of k about 1% apart.
    - `ties`: Tied values lie in the tail.
    - `times`: Numbers in the column of times were read as dates, or a time is a stray.
    - `total`: A file seems to hold totals among its values.
    - `trimmed`: The largest values were ignored as outliers.
    - `truncated`: A scrape or a file of edges seems cut short.
    - `uncounted`: Each row counted once, though another column may hold counts.
    - `unfinished`: The last line of a file is cut short, and was left out.
    - `unit`: Durations were read in this unit, or only some of the files state theirs.
    - `unordered`: With one run and no order in time, the interval assumes independent values.
    - `unrecorded`: The tool leaves some requests out of its file, or does not say which failed.
    - `untold`: A table of changes or slices is empty because the data cannot tell.
    - `warning`: Prometheus gave a warning with its answer.

    Examples
    --------
    >>> import tailfast as tf
    >>> [note.code for note in tf.hill([1, 2, 2, 2, 2, 4, 8], k=5).notes]
    ['ties']
    """

    code: str
    message: str
