"""The detector's thresholds, each with its unit and its reason.

A height is power in multiples of the background. A rise is power in multiples of the flanks, the
frequencies on both sides. A cell is the width of the spectral smoothing. Places are on the flat
map of the head, where the nose is at y = 1.
"""

from dataclasses import dataclass

ALPHA = 0.05  # the level of every test, after its correction


@dataclass(frozen=True)
class BackgroundThresholds:
    """The fit of the aperiodic background."""

    n_bins: int = 60  # evenly spaced in log frequency, so that every octave has the same weight
    n_intervals: int = 12  # of the spline: enough for a knee and a filter's roll-off
    # Of curvature, in each refit. A stiff curve finds the peaks; a supple one follows the rest.
    penalties: tuple[float, ...] = (1000,) * 4 + (90,) * 3 + (3,) * 6
    least_error: float = 0.1  # log power; no real background is smoother than this
    ignored_from: float = 3.0  # standard errors above the curve; such a bin is part of a peak
    anchors: int = 2  # bins at each end that keep their weight: blinks and muscle lift the ends
    n_estimates: float = 400  # the fitted background is good to about 5%


@dataclass(frozen=True)
class ScanThresholds:
    """The search for boxes that rise over their flanks, and the joining of what it finds."""

    # Shares of the range; anything wider is background. Passing artefacts are broad, so a track
    # is searched for narrower boxes than a whole recording.
    widest_whole: float = 0.2
    widest_sliding: float = 0.1
    positions: int = 4  # per width; a finer step would only repeat the same test
    tries_whole: int = 2  # independent tests per width, among those overlapping positions
    longest: int = 128  # windows; in a longer box the background's error outweighs the evidence
    least_rise: float = 1.5  # less is the background's own roughness, however long the recording
    slope: float = 1.25  # times the base that the higher flank may reach, so that a step is no peak
    flank_boxes: int = 3  # on each side; the base is known about as well as their mean
    steady: float = 1.5  # height up to which one window's flanks are only noise
    broad_cells: int = 6  # on each side of a box; a passing artefact lifts all of them
    same_channels: float = 0.6  # cosine from which two maps are those of one source


@dataclass(frozen=True)
class PeakThresholds:
    """The peaks of a whole recording."""

    worth_testing: float = 0.05  # uncorrected p-value; a box above it cannot pass
    most_tests: int = 100  # boxes; bounds the time that a comb of lines takes
    most_filters: int = 12  # spatial filters at 64 channels, for the same reason
    narrow_cells: int = 3  # across wider flanks, the background's maps change too much to filter
    sharp_rise: float = 1.8  # over the nearest flanks; a broad peak must not absorb such a box
    sharp_evidence: float = 12.0  # log-likelihood ratio, from which that rise is not noise
    locked_segments: int = 4  # from which one phase in every segment is evidence of a line
    steady_cells: int = 8  # on each side of a box: enough to show bursts in the time course
    test_channels: int = 16  # in a filter that tests; more would mostly fit noise
    map_channels: int = 32  # in the filters that map a peak's sources
    estimates_per_channel: int = 4  # in the flanks; with fewer, a filter fits their noise
    least_at_start: float = 3.0  # height; a high-pass filter leaves a low hump at the lowest end
    tall: float = 10.0  # height from which a peak has many sources, and needs no filter
    faint: float = 0.25  # of a peak's largest rise or power; a channel with less hardly has it
    clear_z: float = 4.0  # standard errors from which a channel's broad rise is trusted
    room: float = 1.3  # times a peak's power is explained, since channels differ in frequency
    line_bins: int = 3  # frequencies over which an untapered line spreads
    line_share: float = 0.6  # of a line's power lies in them
    reach: int = 4  # widths on each side within which a peak has to end
    end_rise: float = 0.5  # a peak ends this far above what lies beside it,
    end_shares: tuple[float, float] = (0.03, 0.2)  # but between these shares of its own height
    shape_error: float = 0.17  # of the height: the standard error that a shape is smoothed to
    errors_for_95: float = 2.4  # more than 1.96, because the curvature at the top is estimated
    # A rhythm in the average reference is on all channels if it has this many times the strongest
    # channel's power. A source under the recording's own reference gives about 1.
    generalised: float = 2.0
    generalised_height: float = 3.0  # the average also holds the reference electrode's noise
    generalised_alpha: float = 0.1  # the share of `ALPHA` that its tests get


@dataclass(frozen=True)
class RidgeThresholds:
    """Following a peak through time."""

    rounds: int = 3  # a rhythm that another one hides shows once that is explained
    drift_cost: float = 2.5  # log-likelihood per frequency moved, so that noise moves no path
    give_up: float = 12.0  # log-likelihood that a lull may cost before the ridge ends
    most_height: float = 12.0  # a higher rhythm is followed as if it had this, so that it may wane
    follow_again: float = 1.1  # times its box's rise, from which a path's ends are unreliable
    room: float = 2.0  # times a ridge's mean shape is explained, since single windows scatter
    lull: float = 2.5  # window lengths between two ridges that may still be one rhythm
    near: int = 3  # frequencies between them: one and a half cells
    marked_ratio: float = 3.0  # of heights before and after a change; alpha waxes and wanes by less
    shortest_level: float = 3.0  # window lengths that a new height has to last
    level_penalty: float = 4.0  # times the variance times log n, for one more level
    longest_level: int = 256  # windows; bounds the time, and equal levels are joined afterwards
    least_variance: float = 0.35  # of a log height: that of a steady rhythm under three tapers
    fewest_tries: int = 30  # in the penalty; a shorter series knows its variance too poorly


@dataclass(frozen=True)
class EpisodeThresholds:
    """Which ridges are listed, and how they are measured."""

    # Window lengths of background that an episode's excess has to equal. Real EEG is never steady,
    # so a few seconds at five times the background are often significant.
    least_excess: float = 12.0
    longest_gap: float = 2.0  # window lengths; nothing is claimed about a longer gap
    clear_rise: float = 3.0  # from which a map is good enough to tell one source from another
    clear_z: float = 12.0  # standard errors, which do as well for a low rhythm that lasts
    smoothing: float = 2.5  # window lengths; single windows place a top poorly
    foot: float = 0.25  # of the peak's excess, down to which its band runs
    shortest_stay: float = 2.0  # window lengths on one set of channels, before and after a move
    line_cells: float = 1.5  # the most that the smoothing widens a line to
    busy: float = 4.0  # height over a whole range, from which a window holds an artefact
    lull: float = 15.0  # seconds between artefacts of one span; single blinks would bury the list


@dataclass(frozen=True)
class KindThresholds:
    """Telling rhythms from artefacts."""

    mains_hz: tuple[float, ...] = (50.0, 60.0)
    mains_drift: float = 0.01  # of the frequency: the grid's own drift, and a cheap clock's
    mains_width_hz: float = 5.0  # the most that smoothing widens hum to
    alias_hz: float = 0.25  # a line this near to a folded harmonic of the mains is taken for it
    harmonics: int = 6  # higher ones are too weak to see, and would match almost any frequency
    within_field: float = 0.15  # of a pattern's largest power, on the channels of its harmonic
    delta_harmonics: int = 3  # rhythmic delta is nearly a sine wave, so it has fewer
    same_source: float = 0.7  # cosine between the amplitude maps of a harmonic and its fundamental
    # A flickering light drives lines up to 30 Hz, but never at the frontal poles, or in the
    # reference alone.
    line_hz: tuple[float, float] = (14.0, 31.0)  # a faster line is no rhythm: there, and anywhere
    poles: float = 0.85  # y: Fp1 and Fp2
    line_cells: float = 1.7  # width, and
    line_height: float = 10.0  # height from which a peak is a line that wanders a little

    eyes_below_hz: float = 5.0  # blinks and eye movements have no peak above it
    blink_hz: float = 3.5  # blinks have most of their power below it
    roving_hz: float = 2.0  # slower waves above the eyes are the eyes', even if they are steady
    steady_rise: float = 4.0  # no run of blinks gives a peak both so high
    steady_cells: float = 2.0  # and so narrow
    bursts: float = 2.5  # see `burstiness`; the waxing and waning of alpha stays under it
    forehead: float = 0.77  # y: from AF7 forward
    temples: float = 0.4  # y: from F7 forward
    back: float = -0.55  # y: the back of the head has the most power at every frequency
    rim: float = 0.6  # radius from which electrodes lie over the muscles of face and neck

    muscle_above_hz: float = 14.0  # muscle has little power below it
    muscle_width_hz: float = 2.5  # no muscle gives a sharp peak both narrower
    muscle_height: float = 3.0  # and higher
    spindles_below_hz: float = 16.0  # spindles come in bursts too, but near the vertex
    fast_hz: tuple[float, float] = (25.0, 30.0)  # a range that passes both shows muscle alone
    noisy: tuple[float, float] = (2.5, 5.0)  # times quiet channels' fast power: likely, and certain
    tense: float = 2.5  # height of the fast range, most of the time, under a tense muscle
    focal: float = 0.16  # of the channels; one muscle covers no more
    rim_hz: tuple[float, float] = (20.0, 26.0)  # a faster hump at the rim is muscle: focal, or not
    broad_hz: float = 9.0  # no rhythm gives a wider peak

    beat_seconds: tuple[float, float] = (0.4, 1.5)  # 150 to 40 beats a minute
    shortest_period: float = 0.15  # seconds; searched too, so that its multiple is no beat
    repeats: float = 0.08  # correlation of a source's power from beat to beat; noise gives 0.02
    distinct: float = 10.0  # times the usual correlation at other periods
    first_repeat: float = 0.7  # of the best repeat; an earlier one this good is the period
    # A pulse under an electrode. Slow waves of the brain are never both this faint and this even.
    pulse_below_hz: float = 3.0
    pulse_width_hz: float = 0.6
    pulse_height: float = 3.0


@dataclass(frozen=True)
class HeadThresholds:
    """The layout of the derivations, and the field of the eyes."""

    fewest_pairs: int = 4  # with fewer, the channels are taken as they are
    stand_in: float = 0.2  # distance within which an electrode replaces a missing one of 10-20
    midline: float = 0.1  # x within which a derivation is on neither side
    mirrored: float = 0.15  # distance within which two derivations mirror each other
    strongest: int = 4  # derivations of each side that are compared
    over_eyes: float = 0.65  # y: the derivations from Fp1 and Fp2
    frontal: float = 0.2  # y: those from the row of F3 too, which blinks also reach
    back: float = -0.1  # y: behind the central row
    occipital: float = -0.5  # y: the derivations from O1 and O2
    plausible: tuple[float, float] = (0.03, 300.0)  # µV from one sample to the next, at 64 Hz
    blink: tuple[float, float] = (2.5, 8.0)  # power over the eyes: of a positive wave, and of any
    overshoot: float = 0.9  # of a blink's trough, which a filter makes, its crest has at least
    both_eyes: float = 0.15  # of the other side's power; the eyes move together
    glance: float = -0.5  # correlation of the two temples, which a glance drives apart


@dataclass(frozen=True)
class PatternThresholds:
    """Periodic discharges and rhythmic delta, after the ACNS terminology (Hirsch et al. 2021)."""

    window: float = 10.0  # seconds: a page of EEG
    shortest: float = 7.5  # seconds; a shorter stretch is not searched
    least_rate: float = 40.0  # Hz; a lower sampling rate hides sharp waves
    sampled: float = 180.0  # seconds from its middle that stand for a recording in its bands
    long: float = 1200.0  # seconds from which a track searches only the parts that are worth it,
    screened: float = 60.0  # to judge by one page in this many seconds
    share: float = 0.15  # of that time; a rarer pattern is no band of the whole recording
    rates: tuple[float, float] = (0.45, 4.3)  # Hz, with room for the error of a rate
    cycles: int = 6  # in a row, by definition
    least_microvolts: float = 20.0  # peak to trough; the heartbeat and the pulse stay under it
    lateralized: float = 0.35  # see `Derivations.balance`: about twice the other side's power
    lull: float = 15.0  # seconds between two windows of one row
    # Each page of a run adds its strength over 1, up to `decisive`. The sum must reach `lasting`
    # times the logarithm of the number of pages: a long recording has more chances to imitate a
    # pattern, and a real one lasts or returns.
    decisive: float = 2.0
    lasting: float = 0.2
    one_side: float = 120.0  # seconds over which a side is judged; a pattern may change sides
    clear: float = 1.3  # strength under which a sentence says "possibly"
    clear_delta: float = 1.5  # likewise; irregular delta in a narrow band comes near it
    p_value: float = 0.04  # bounds the share of simulated noise that gives a band by a pattern

    sharp_hz: tuple[float, float] = (3.0, 16.0)  # above slow waves, and below most muscle
    edge_hz: tuple[float, float] = (8.0, 25.0)  # the steep edges of a sharp wave
    wave: float = 0.19  # seconds on each side of a discharge that are compared
    refractory: float = 0.28  # seconds between discharges; faster ones leave no interval
    sizes: tuple[float, ...] = (0.4, 0.55, 0.7)  # of the large discharges; smaller ones are ignored
    alike: float = 0.45  # correlation of a discharge with the mean of the others
    even: float = 0.3  # log ratio within which an interval counts as the usual one
    uneven: float = 1.5  # ratio of two intervals in a row, by definition
    sporadic: float = 0.25  # exponent of the strength, without five even discharges in a row
    regular: float = 0.42  # of the time lies in usual intervals; a missed discharge costs two
    prominent: float = 2.7  # times the power between discharges; noise gives about 1.8
    fast: float = 0.6  # share of the power above 7 Hz, from which it is alpha, muscle or the heart
    one_wave: float = 0.65  # share of a cycle's power in its fundamental; it then has no interval
    with_heart: float = 0.8  # phase locking to an ECG's beats, from which waves are the heart's
    ecg_lead: float = 2.0  # times the waves' size; a smaller ECG may be only their echo

    delta_hz: tuple[float, float] = (1.0, 6.0)  # corners that level an EEG's slope over the delta
    brief: float = 5.0  # seconds: a second window, for short runs of faster delta
    # A rhythm's autocorrelation must swing by `swing`, and by `swing_of_noise` / √cycles.
    swing: float = 0.31
    swing_of_noise: float = 1.1
    second_swing: float = 0.5  # of the first period's swing; with less, a rhythm counts less
    spiky: float = 8.0  # see `_sharpness`; a sawtooth stays under it
    passed_below: float = 0.7  # see `_passed_below`; unfiltered EEG gives more than 1
    own_size: float = 0.9  # of `least_microvolts`, for the rhythm without the waves around it
    pulse_hz: tuple[float, float] = (0.75, 1.75)  # an artery under an electrode beats at this rate
    field: float = 0.4  # see `Derivations.field_of`; a narrower field there counts less
    slow_share: float = 0.85  # of the power under 8 Hz, at which a swing counts as it is


@dataclass(frozen=True)
class EventThresholds:
    """A rhythm that appears, and evolves."""

    window: float = 3.0  # seconds, one second apart
    band_hz: tuple[float, float] = (1.6, 14.0)  # above blinks, and below muscle
    period: float = 600.0  # seconds that share a baseline
    baseline: float = 0.3  # quantile over time, so that an event may fill more than half of it
    height: float = 5.0  # over the baseline, from which a window speaks for an event
    rise: float = 2.25  # and over its flanks, which a blink or a movement lifts too
    steady: float = 0.15  # of a window's power, which its quietest second has to keep
    flank_hz: tuple[float, float] = (1.0, 2.4)  # from the peak
    evidence: float = 8.0  # summed over the windows, in log ratios beyond `height` and `rise`
    shortest: float = 10.0  # seconds, by definition
    lull: float = 20.0  # seconds within which a rhythm that returns is the same event
    least_microvolts: float = 15.0
    change: tuple[float, float] = (0.4, 0.14)  # of frequency between stages: in Hz, and as a share
    slow_hz: float = 2.5  # movements imitate a slower stage,
    slow_evidence: float = 0.4  # so it needs this much in each window
    stage: int = 5  # windows over which a frequency or a place is measured
    moved: float = 0.5  # cosine between maps, under which the rhythm has moved
    onset: float = 1.2  # summed evidence of the first stages, which give the side at onset
    lateralized: float = 0.25  # see `Derivations.balance`; under it the side is unclear
    alpha_hz: float = 7.0  # alpha, mu and spindles come and go above it,
    alpha_change: float = 2.5  # Hz; so there a ridge has to range this far to count,
    alpha_drift: tuple[float, float] = (1.1, 0.85)  # or drift so many Hz, with this correlation
    drift_windows: int = 18  # over at least these
    ocular: float = 0.7  # of the power over both eyes; frontal delta has under half of it there
    posterior: float = 3.0  # times the front's power; a child's posterior rhythm is slower
    posterior_hz: float = 5.0  # but seldom slower than this


@dataclass(frozen=True)
class RestThresholds:
    """The background between events: its slowing, its voltage and its posterior rhythm."""

    window: float = 4.0  # seconds, half overlapping
    block: float = 120.0  # seconds that are judged together
    artefact: float = 3.0  # times a derivation's usual power, above which a window is scaled down
    theta_share: float = 0.21  # of 1-30 Hz; healthy adults who are awake stay under it
    with_alpha: tuple[float, float] = (9.0, 0.3)  # Hz of a tall posterior rhythm; the share then
    slow_over_fast: float = 6.0  # 1-8 Hz over 8-30 Hz, likewise
    focal: float = 2.5  # times the other side's slow power, also relative to the fast
    one_band: float = 2.0  # times `focal`, if delta or theta alone is raised
    focal_error: float = 3.5  # standard errors of that ratio, which matter in a short recording
    obscured: tuple[float, float] = (14.0, 0.8)  # Hz, and the share above it that hides an EEG
    clear: float = 1.1  # strength under which a sentence says "possibly"
    suppressed: float = 10.0  # µV peak to trough, by definition
    low: float = 20.0
    discontinuous: float = 0.1  # share of the time suppressed, by definition
    most: float = 0.75  # of the derivations, or of the time, must be under a voltage
    posterior_hz: tuple[float, float] = (4.0, 13.5)  # it is slower in children and in illness
    posterior_height: float = 2.0  # over the background
    posterior_lead: tuple[float, float] = (1.0, 2.0)  # times the front's power: alpha, and slower
    posterior_microvolts: float = 5.0  # a smaller one cannot be seen in the traces
    asymmetric: float = 0.5  # of the other side's amplitude; the definition of marked
    asymmetry_height: float = 3.0  # a lower rhythm's sides cannot be compared


HEAD, PATTERN = HeadThresholds(), PatternThresholds()
EVENT, REST = EventThresholds(), RestThresholds()
BACKGROUND, SCAN, PEAK = BackgroundThresholds(), ScanThresholds(), PeakThresholds()
RIDGE, EPISODE, KIND = RidgeThresholds(), EpisodeThresholds(), KindThresholds()
